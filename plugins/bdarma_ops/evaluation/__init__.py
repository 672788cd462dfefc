"""Leave-future-out validation, the search, backtests, baselines and scores."""
