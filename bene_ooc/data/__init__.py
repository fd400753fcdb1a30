"""Files and frames in, coded columns out."""
