"""Reports and plots. `pfail.report` and `pfail.plots` are their public face."""
