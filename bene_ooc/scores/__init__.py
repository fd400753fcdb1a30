"""The formulas of the scores."""
