"""A result as text, files and pictures."""
