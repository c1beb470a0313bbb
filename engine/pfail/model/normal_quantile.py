"""The standard normal quantile of a probability that is too small for a float, in NumPy."""

from typing import Any

import numpy as np
import scipy


def ndtri_scaled(p: Any, shift: Any) -> np.ndarray:
    """Φ⁻¹(p·exp(−shift)). With a shift above 0, p must be far in the lower tail."""
    logarithm = np.log(p) - shift
    x = scipy.special.ndtri_exp(logarithm)
    # One step of Newton's method: near x = −700, SciPy's result has only 12 digits.
    x = np.where(np.isfinite(x), x + (scipy.special.log_ndtr(x) - logarithm) / x, x)
    return np.where(shift > 0, x, scipy.special.ndtri(p))
