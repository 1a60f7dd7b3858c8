"""Rules that a user lays on the market."""
