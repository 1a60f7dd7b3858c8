"""What stands behind the homes' meters, and how it is run in an interval."""
