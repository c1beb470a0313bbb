"""Failure probability, reliability and the reliability index β = −Φ⁻¹(Pf).

A probability is kept as the pair (Pf, R), each computed separately. So neither loses its digits
when the other is close to 1.
"""

import math
from decimal import Context, Decimal, InvalidOperation
from statistics import NormalDist
from typing import Any

from pfail.errors import InputError, shorten

# The limit of |β| where it must be finite, even if nothing fails or everything does.
BETA_LIMIT = 36.0
EXACT = Context(prec=400)


def reliability_index(pf: Any, reliability: Any = None) -> Any:
    """β of numbers or arrays, from the smaller tail. It is infinite where Pf is 0 or 1."""
    # Not at the top: every command imports this module, and some need no arrays.
    import numpy as np
    import scipy

    pf = np.asarray(pf)
    reliability = 1 - pf if reliability is None else reliability
    size = -scipy.special.ndtri(np.clip(np.minimum(pf, reliability), 0, 1))
    return np.where(pf < reliability, size, -size) + 0.0


def beta_or_none(pf: float, reliability: float | None = None) -> float | None:
    """β of one number, as a result gives it: None where Pf is 0 or 1. It needs no SciPy."""
    reliability = 1 - pf if reliability is None else reliability
    if not 0 < (tail := min(pf, reliability)) < 1:
        return None
    return math.copysign(NormalDist().inv_cdf(tail), reliability - pf)


def beta_or_nan(pf: Any, reliability: Any = None) -> Any:
    """β as a table gives it: NaN where Pf is 0 or 1."""
    import numpy as np

    return np.where(np.isfinite(beta := reliability_index(pf, reliability)), beta, np.nan)


def bounded_beta(pf: Any, reliability: Any = None) -> Any:
    """β as a search needs it: within ±BETA_LIMIT."""
    return reliability_index(pf, reliability).clip(-BETA_LIMIT, BETA_LIMIT)


def read_decimal(value: object) -> Decimal | None:
    text = str(value).strip()
    try:
        written = Decimal(text.removesuffix("%"))
    except InvalidOperation:
        return None
    if not written.is_finite() or abs(written.adjusted()) > 300:
        return None
    return EXACT.divide(written, 100) if text.endswith("%") else written


def read_probability(value: object, is_pf: bool) -> tuple[float, float]:
    """The reliability and Pf, from a number or a text that gives one of them."""
    written = read_decimal(value)
    if written is None or not 0 < written < 1 or not float(rest := EXACT.subtract(1, written)):
        example = "1e-6" if is_pf else "0.9999 or 99.99%"
        raise InputError(f'must be above 0 and below 1, like {example}, not "{shorten(value)}"')
    return (float(rest), float(written)) if is_pf else (float(written), float(rest))
