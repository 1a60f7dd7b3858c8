"""What an aggregator offers to the market, and the schedules that it makes for itself."""
