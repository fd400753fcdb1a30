"""Stages and their tasks, on threads or Dask, with progress."""
