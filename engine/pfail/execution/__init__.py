"""Where chunks run, and how their tallies are merged."""
