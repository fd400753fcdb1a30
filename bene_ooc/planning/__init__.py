"""Sizes, estimates and refusals, before any work."""
