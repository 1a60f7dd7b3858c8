"""Builds the agents of a run from its scenario and inputs."""
