"""The moving-states model, B-DARMA and its comparators: arrays in, arrays out."""
