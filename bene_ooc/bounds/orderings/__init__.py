"""The bounds of step 3: sets that lead to no optimal network."""
