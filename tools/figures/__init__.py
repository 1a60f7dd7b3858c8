"""The manual's measured figures. `tools/renew_figures.py` is the command."""
