"""What both families forecast into: joint paths, and their tables."""
