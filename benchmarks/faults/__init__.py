"""Faults at random moments of daily runs and selections, with two workers contending for one synthetic market."""
