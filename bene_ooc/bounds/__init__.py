"""Proofs that most of a table does not matter."""
