"""The scenario keys that name a run's inputs, and say how they are read."""
