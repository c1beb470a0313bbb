"""Run folders: writing them, resuming them and reading them back."""
