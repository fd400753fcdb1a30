"""The best network on many variables, by an integer program over the change points. See docs/wide.md."""
