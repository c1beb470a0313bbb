"""The numba source of the kernels. Importing any of it imports numba."""
