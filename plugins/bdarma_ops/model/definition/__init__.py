"""What a model is: its specification, the series that it sees, and its regressors."""
