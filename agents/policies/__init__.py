"""What a battery behind a meter is asked to do. Homes and cloud-storage operators use the same policies."""
