"""A target reliability, given as a Pf, a reliability or a β."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from pfail import verdict
from pfail.allocation import read_probability
from pfail.errors import InputError, located, shorten
from pfail.result import Estimate
from pfail.scenario.tables import as_table

FORMS = ("pf", "reliability", "beta")
# Importance sampling is tested to here, and no law of a real load is known this far out.
_LEAST_PF = 1e-30


@dataclass(frozen=True)
class Target:
    """The greatest failure probability that is acceptable, in its three forms."""

    pf: float
    reliability: float
    beta: float

    @staticmethod
    def of(pf: float) -> Target:
        return Target(pf, 1 - pf, -NormalDist().inv_cdf(pf) + 0.0)

    def is_met_by(self, estimate: Estimate) -> bool:
        """For a sampled estimate, the whole interval must meet it."""
        return (estimate.interval[1] if estimate.interval else estimate.pf) <= self.pf

    def __str__(self) -> str:
        return f"Pf ≤ {verdict.probability(self.pf)} (β ≥ {self.beta:.4f})"


def read_target(entry: Any) -> Target:
    """From a table like { pf = 1e-6 }."""
    if isinstance(entry, Target):
        return entry
    table = as_table(entry, FORMS, "{ pf = 1e-6 }")
    if len(table) != 1:
        raise InputError("give exactly one of pf, reliability and beta")
    ((form, value),) = table.items()
    with located(form):
        pf = _tail(value) if form == "beta" else read_probability(value, form == "pf").pf
        if pf > 0.5:
            meant = {"pf": "; did you mean a reliability?", "reliability": "; did you mean a Pf?"}
            raise InputError(f"this lets more than half of the parts fail{meant.get(form, '')}")
        if pf < _LEAST_PF:
            raise InputError(f"this is a Pf below {_LEAST_PF:g}, the least that pfail designs for")
    return Target.of(pf)


def _tail(beta: Any) -> float:
    try:
        number = math.nan if isinstance(beta, bool) else float(beta)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f'must be a number like 3.8, not "{shorten(beta)}"')
    return math.erfc(number / math.sqrt(2)) / 2
