"""What all parts share: data, constraints, graphs, sets of variables and errors."""
