"""One module a command: `fit_sn.py` and its function `command` make `pfail fit-sn`."""
