"""What the commands do that is no step of a pipeline."""
