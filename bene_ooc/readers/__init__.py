"""Files and frames to data, networks and constraints."""
