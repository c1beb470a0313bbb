"""Importance sampling. Start at `method`."""
