"""Batteries on the transmission grid."""
