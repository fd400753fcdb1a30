"""The run directory and its write-once HDF5 files."""
