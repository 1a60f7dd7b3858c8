"""The cases of the studies on aggregated fleets."""
