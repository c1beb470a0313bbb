"""`pfail.sweep`: the failure probability over a grid of parameters."""
