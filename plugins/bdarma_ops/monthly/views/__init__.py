"""Views of each month from its booking curve, their consensus, and how that has done in the past."""
