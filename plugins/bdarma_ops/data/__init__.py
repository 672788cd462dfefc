"""What the rooms pass to each other: the settings of the input, allocations, notes and dates. Also synthetic data."""
