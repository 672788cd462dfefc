"""What each day will still gain, from the books alone: named methods over one triangle, and their combination."""
