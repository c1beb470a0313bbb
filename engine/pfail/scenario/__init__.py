"""Scenario files: TOML in, a model out."""
