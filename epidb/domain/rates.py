"""How a rate per head of population is written."""

PEOPLE = 100_000
"""A rate is per so many."""
PER_CAPITA = "/100k"
"""Ends a threshold that is a rate."""
