"""Keeps a clearing within what the AC network can carry, as linear limits that are found by power flows."""
