"""A year from a sample of its days."""
