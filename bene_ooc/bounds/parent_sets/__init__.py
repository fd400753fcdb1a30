"""The bounds of step 1: parent sets that cannot beat their subsets."""
