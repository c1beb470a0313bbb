"""pfail: a Monte Carlo reliability engine for machine elements."""
