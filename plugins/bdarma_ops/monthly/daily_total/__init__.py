"""Each day's total: forecast, or planned by the user."""
