"""What a fit of an S-N curve gives, and how it is shown."""

import math
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfail.data.exports import figures, quantity
from pfail.data.sn_tests import FatigueTests
from pfail.results import BaseResult, Summary, Table, number

_LN10 = math.log(10)


@dataclass(frozen=True)
class BasquinCurve:
    """The median life is knee_cycles·(stress / knee_stress)^−slope, with lognormal scatter.

    Without an endurance limit, the knee is just a point on the line.
    """

    knee_stress: float
    knee_cycles: float
    slope: float
    slope_interval: tuple[float, float]
    log10_std: float
    log_likelihood: float

    def life(self, stress: ArrayLike, failed: float = 0.5) -> np.ndarray:
        """The cycles by which the share `failed` has failed on this line, whatever the limit."""
        factor = 10 ** (self.log10_std * NormalDist().inv_cdf(failed))
        return factor * self.knee_cycles * (np.asarray(stress) / self.knee_stress) ** -self.slope


@dataclass(frozen=True)
class Endurance:
    """A median endurance `limit`, its scatter if the tests show it, and the curve above it."""

    limit: float
    log10_std: float | None
    curve: BasquinCurve


@dataclass(frozen=True, eq=False, repr=False)
class SNResult(BaseResult):
    """`basquin` is one line through all the tests; `endurance`, if there is one, fits better."""

    tests: FatigueTests
    basquin: BasquinCurve
    endurance: Endurance | None

    @property
    def curve(self) -> BasquinCurve:
        """The curve of the scenario lines."""
        return self.endurance.curve if self.endurance else self.basquin

    @property
    def lines(self) -> str:
        """Scenario tables, which expect a `stress` and a number of `required_cycles`."""
        curve, unit = self.curve, self.tests.unit
        parameters = [
            f"sn_stress = {quantity(curve.knee_stress, unit, curve.knee_stress / 100)}",
            f"sn_cycles = {figures(curve.knee_cycles)}",
            f"sn_slope = {figures(curve.slope, digits=6)}",
        ]
        scatter = figures(curve.log10_std * _LN10)
        variables = [f'life_factor = {{ dist = "lognormal", log_mean = 0, log_std = {scatter} }}']
        fails = "life < required_cycles"
        if self.endurance and self.endurance.log10_std:
            spread = figures(self.endurance.log10_std * _LN10)
            variables.append(
                f'limit_factor = {{ dist = "lognormal", log_mean = 0, log_std = {spread} }}'
            )
            fails = f"stress > limit_factor * sn_stress and {fails}"
        elif self.endurance:
            fails = f"stress > sn_stress and {fails}"
        life = "basquin_life(stress, knee_stress=sn_stress, knee_cycles=sn_cycles, slope=sn_slope)"
        tables = {
            "parameters": parameters,
            "variables": variables,
            "derived": [f'median = "{life}"', 'life = "life_factor * median"'],
            "failure": [f'fatigue = "{fails}"'],
        }
        return "\n".join(line for name, body in tables.items() for line in (f"[{name}]", *body))

    def __repr__(self) -> str:
        return f"<SNResult of {len(self.tests.stress)} tests: {self.curve}>"

    def to_dict(self) -> dict[str, Any]:
        tests = self.tests
        return {
            "count": len(tests.stress),
            "failures": int(np.sum(~tests.runout)),
            "runouts": int(np.sum(tests.runout)),
            "unit": tests.unit,
            "basquin": asdict(self.basquin),
            "endurance": self.endurance and asdict(self.endurance),
            "lines": self.lines,
            "source": tests.origin and asdict(tests.origin),
            "warnings": self.warnings,
        }

    def summary(self) -> Summary:
        tests = self.tests
        count, runouts = len(tests.stress), int(tests.runout.sum())
        parts: dict[str, Table | str | list[str]] = {
            "tests": f"{count} tests: {count - runouts} failed, {runouts} ran out.",
            "basquin": Table("One Basquin line through all tests", (), self._rows(self.basquin)),
        }
        if endurance := self.endurance:
            rows = [
                ("endurance limit", self._stress(endurance.limit)),
                ("std of log10 limit", number(endurance.log10_std, 3)),
                *self._rows(endurance.curve),
            ]
            parts["endurance"] = Table("With an endurance limit, which fits better", (), rows)
        parts["scenario"] = ["For a scenario that defines stress and required_cycles:", self.lines]
        return Summary(f"S-N curve of {tests.origin or 'the tests'}", parts, self.warnings)

    def _stress(self, value: float) -> str:
        return f"{number(value)} {self.tests.unit}".strip()

    def _rows(self, curve: BasquinCurve) -> list[tuple[str, str]]:
        low, high = (number(bound, 3) for bound in curve.slope_interval)
        level, knee = number(math.log10(curve.knee_cycles), 6), self._stress(curve.knee_stress)
        return [
            ("median life", f"log10 N = {level} − {number(curve.slope, 6)}·log10(S / {knee})"),
            ("slope, 95 %", f"{low} to {high}"),
            ("std of log10 N", number(curve.log10_std)),
        ]
