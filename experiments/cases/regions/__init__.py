"""Real regions, built from public tables as PyPSA networks."""
