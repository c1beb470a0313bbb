"""The HTML pages, one file for each kind of result."""
