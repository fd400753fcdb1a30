"""Config files in; runs, tables and figures out."""
