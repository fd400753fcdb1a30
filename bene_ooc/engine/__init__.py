"""Planning a run, and driving its tasks on threads or a cluster."""
