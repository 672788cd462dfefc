"""Files and queries to allocations to validated shares."""
