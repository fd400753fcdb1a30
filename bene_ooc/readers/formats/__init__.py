"""A reader for each kind of file or frame. All give a table in parts, with its cells as they stand."""
