"""Which size is enough: design for a target reliability, sweeps and sensitivity."""
