"""Reports and plots. `pfail.report` and `pfail.plots` are the public API."""
