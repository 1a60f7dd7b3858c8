"""Networks in PyPSA's format, which is that of a region."""
