"""What the steps share: the reference that they pass on, and the stores that it points to."""
