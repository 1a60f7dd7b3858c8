"""How a sweep's runs reach their workers, on this machine or on a cluster."""
