"""The k best equivalence classes. docs/uncertainty.md has the method."""
