"""Steps 1 and 2 by a search of parent sets, size after size, where tiles would waste their work."""
