"""The posterior probability of every arc. docs/uncertainty.md has the method and the proofs."""
