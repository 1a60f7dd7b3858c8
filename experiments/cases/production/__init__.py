"""The study `production_cost`: a system cleared hour by hour under the rules of another tool, beside its results."""
