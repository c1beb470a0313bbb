"""The plots, by subject. Each function returns a matplotlib Figure."""
