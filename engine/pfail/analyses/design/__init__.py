"""`pfail.design`: reliability-based design optimisation. Start at `procedure`."""
