"""How use and time wear a battery out."""
