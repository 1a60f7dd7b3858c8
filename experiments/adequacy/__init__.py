"""Firm capacity: how often a system is short, and how much load a store lets it carry."""

from gridflock.experiments.adequacy.assessment import Assessment, assess

__all__ = ["Assessment", "assess"]
