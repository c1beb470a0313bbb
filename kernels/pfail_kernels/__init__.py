"""pfail's numba kernels. This package knows nothing of scenarios, and is not a public API.

The numba code is in `jit`, which is imported only when a kernel is missing from the disk cache.
The modules beside it call the compiled code with NumPy arrays.
"""
