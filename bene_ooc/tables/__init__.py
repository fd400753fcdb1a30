"""The data that steps pass on: tiles, blocks and change points."""
