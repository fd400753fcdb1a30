"""What the cells of a table mean: missing values, numbers, levels, bins, weights and interventions."""
