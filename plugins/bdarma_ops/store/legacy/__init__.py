"""What only the stored formats 1 to 3 need."""
