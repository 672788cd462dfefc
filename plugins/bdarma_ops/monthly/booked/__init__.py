"""The fees that are on the books, and when they are recognised."""
