"""Comparisons and phrases that both pages and charts need."""

import math
from collections.abc import Mapping

from pfail.results import Estimate, number
from pfail.results.probability import beta_or_none

# A first-order figure describes a sampled result while the two values of β are this close.
_NEAR_BETA = 0.25
MOST_SETTINGS = 8


def beta_range(estimate: Estimate) -> tuple[float | None, float | None]:
    """The 95 % interval of β. An end is None where it is unbounded, or there is no interval."""
    low, high = estimate.interval or (0.0, 0.0)
    return beta_or_none(high), beta_or_none(low)


def describes(beta: float | None, sampled: Estimate) -> bool:
    """Whether a first-order β is near enough to the sampled one for its details to be shown."""
    low, high = beta_range(sampled)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    return beta is not None and low - _NEAR_BETA < beta < high + _NEAR_BETA


def by_likelihood(modes: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """The likeliest first. A mode with no estimate comes before them all: it may be the worst."""
    return dict(sorted(modes.items(), key=lambda m: -2 if math.isnan(m[1].pf) else -m[1].pf))


def setting_text(value: float | str, unit: str) -> str:
    return f"{value if isinstance(value, str) else number(value, 10)} {unit}".rstrip()


def settings_text(values: Mapping[str, float | str], units: Mapping[str, str]) -> str:
    """Like "d = 57 mm, span = 200 mm"."""
    parts = [f"{name} = {setting_text(value, units[name])}" for name, value in values.items()]
    return ", ".join(parts[:MOST_SETTINGS] + ["…"] * (len(parts) > MOST_SETTINGS))
