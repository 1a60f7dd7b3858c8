"""The retailer, its tariffs and its bills."""
