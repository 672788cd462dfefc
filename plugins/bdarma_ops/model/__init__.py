"""The B-DARMA model and its comparators: arrays in, arrays out."""
