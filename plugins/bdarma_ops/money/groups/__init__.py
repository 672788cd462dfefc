"""Markets added up."""
