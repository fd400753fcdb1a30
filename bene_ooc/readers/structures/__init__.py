"""A reader for each format that holds a graph."""
