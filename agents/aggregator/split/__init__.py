"""The split of each request over a fleet's batteries, tick by tick."""
