"""From a market's allocations to a checked series of shares, for the model."""
