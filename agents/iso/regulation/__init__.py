"""Frequency regulation: the AGC, the fleets' own support, scores and pay."""
