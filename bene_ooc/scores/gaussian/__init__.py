"""Scores for continuous data, under which a variable is linear in its parents with normal noise."""
