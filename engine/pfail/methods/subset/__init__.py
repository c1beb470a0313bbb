"""Subset simulation. Start at `method`."""
