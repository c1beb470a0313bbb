"""`pfail.sensitivity`: importance factors, derivatives of β, and Sobol indices."""
