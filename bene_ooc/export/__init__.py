"""A learned network, for files, pictures and other libraries."""
