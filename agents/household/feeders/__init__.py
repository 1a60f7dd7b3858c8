"""Homes on distribution feeders."""
