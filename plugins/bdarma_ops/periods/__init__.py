"""Whole months, quarters and years of the fiscal calendar, beside the budget and last year."""
