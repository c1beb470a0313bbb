"""The result of fitting distributions, and how it is shown."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pfail.data.exports import figures, labelled, with_unit
from pfail.data.inputs import Origin
from pfail.data.sample import Statistics
from pfail.results import BaseResult, Summary, Table, number
from pfail.results.display import SummaryParts

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class ChiSquare:
    """Pearson's test. Every field is None if the readings fill too few cells."""

    statistic: float | None
    dof: int | None
    p_value: float | None


@dataclass(frozen=True)
class AndersonDarling:
    """The Anderson–Darling test. Both fields are None if the gauge is too coarse for it."""

    statistic: float | None
    p_value: float | None


@dataclass(frozen=True)
class DistributionFit:
    """One distribution that was fitted to the readings. `LawFit` is another name for this class.

    Attributes
    ----------
    dist : str
        The distribution's name in a scenario.
    parameters : mapping
        The fitted values, under a scenario's keys.
    log_likelihood, aic : float
        The log-likelihood, and Akaike's information criterion. A lower AIC is better.
    chi_square, anderson_darling
        The tests of fit. Each has `statistic` and `p_value`, which are None if the readings do not
        allow the test. `chi_square` also has `dof`.
    share_outside : float or None
        The probability outside the limits, if any were given.
    line : str
        The variable's line for a scenario.
    distribution
        The frozen `scipy.stats` distribution.
    rejected : bool
        Whether the Anderson–Darling test rejects the fit at the 5 % level.
    """

    dist: str
    parameters: Mapping[str, float]
    log_likelihood: float
    aic: float
    chi_square: ChiSquare
    anderson_darling: AndersonDarling
    share_outside: float | None
    line: str
    distribution: Any = field(repr=False, compare=False)

    @property
    def rejected(self) -> bool:
        p_value = self.anderson_darling.p_value
        return p_value is not None and p_value < SIGNIFICANCE

    def to_dict(self) -> dict[str, Any]:
        """The fit as JSON data.

        Returns
        -------
        dict
            One entry of "fits" in the output of `pfail fit --json`.
        """
        return {
            "dist": self.dist,
            "parameters": self.parameters,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "chi_square": asdict(self.chi_square),
            "anderson_darling": asdict(self.anderson_darling),
            "share_within": None if self.share_outside is None else 1 - self.share_outside,
            "share_outside": self.share_outside,
            "line": self.line,
        }


@dataclass(frozen=True)
class Capability:
    """The readings against their limits. `interval` bounds `share_within` at 95 %."""

    lower: float | None
    upper: float | None
    count_within: int
    share_within: float
    interval: tuple[float, float]
    cp: float | None
    cpk: float


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(BaseResult):
    """The result of `fit`. Every quantity is in `unit`.

    Attributes
    ----------
    name, unit : str
        The variable's name in the scenario lines, and the unit of the readings.
    origin : Origin or None
        The file, columns and rows that were read. It is None for an array.
    statistics : Statistics
        Those of the readings. `count`, `mean` and `std` are also attributes of the result.
    resolution : float
        The gauge's step, or 0 for exact readings.
    fits : tuple of DistributionFit
        Ranked by AIC, best first. See also `best` and `plausible`.
    not_fitted : mapping
        The reason for each distribution that could not be fitted.
    limits : Capability or None
        The share of readings within the limits, Cp and Cpk, if limits were given.
    histogram, quantiles : tuple of two arrays
        For plots: the edges and counts, and up to 500 sorted readings with the share below each.
    warnings : tuple of str
        Reasons to doubt the readings or the fit.
    """

    name: str
    unit: str
    origin: Origin | None
    statistics: Statistics
    resolution: float
    fits: tuple[DistributionFit, ...]
    not_fitted: Mapping[str, str]
    limits: Capability | None
    histogram: tuple[np.ndarray, np.ndarray]
    quantiles: tuple[np.ndarray, np.ndarray]
    warnings: tuple[str, ...] = ()

    @property
    def best(self) -> DistributionFit:
        return self.fits[0]

    @property
    def count(self) -> int:
        return self.statistics.count

    @property
    def mean(self) -> float:
        return self.statistics.mean

    @property
    def std(self) -> float:
        return self.statistics.std

    @property
    def plausible(self) -> list[DistributionFit]:
        """The best fit, and those that are within 4 of its AIC and are not rejected."""
        near = [fit for fit in self.fits[1:] if fit.aic < self.best.aic + 4 and not fit.rejected]
        return [self.best, *near]

    def __repr__(self) -> str:
        return f"<FitResult of {self.count} readings: {self.best.line}>"

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data.

        Returns
        -------
        dict
            The fields of `pfail fit --json`.
        """
        return {
            "name": self.name,
            "unit": self.unit,
            **asdict(self.statistics),
            "resolution": self.resolution,
            "fits": [fit.to_dict() for fit in self.fits],
            "not_fitted": self.not_fitted,
            "limits": self.limits and asdict(self.limits),
            "source": self.origin and asdict(self.origin),
            "warnings": self.warnings,
        }

    def summary(self) -> Summary:
        """The result for display.

        Returns
        -------
        Summary
            The statistics, the fits, the limits and the scenario lines.
        """
        lines = [self.best.line, *(f"# {fit.line}" for fit in self.plausible[1:])]
        parts: SummaryParts = {
            "statistics": Table("", (), self.statistics_rows()),
            "fits": self._fits(),
            "not_fitted": "\n".join(f"No {dist}: {why}." for dist, why in self.not_fitted.items()),
            "limits": self._capability(self.limits) if self.limits else None,
            "scenario": "\n".join(["[variables]", *lines]),
        }
        return Summary(f"Fit of {self.origin or self.name}", parts, self.warnings)

    def statistics_rows(self) -> list[tuple[str, str]]:
        """The statistics of the readings, for display.

        Returns
        -------
        list of (str, str)
            Each label, and its value with the unit.
        """
        facts, unit = self.statistics, self.unit

        def size(value: float) -> str:
            return with_unit(figures(value, facts.std, 4), unit)

        square = f"{unit}²" if unit.isalpha() else f"({unit})²" * bool(unit)
        return [
            ("readings", str(facts.count)),
            ("mean", size(facts.mean)),
            ("std", with_unit(number(facts.std), unit)),
            ("variance", with_unit(number(facts.variance), square)),
            ("skewness", number(facts.skewness, 3)),
            ("excess kurtosis", number(facts.excess_kurtosis, 3)),
            ("mode", size(facts.mode)),
            ("median", size(facts.median)),
            ("min", size(facts.min)),
            ("max", size(facts.max)),
            ("gauge step", size(self.resolution) if self.resolution else "none"),
        ]

    def _fits(self) -> Table:
        rows = [
            [
                fit.dist,
                f"{fit.aic - self.best.aic:.1f}",
                number(fit.chi_square.statistic, 3),
                number(fit.chi_square.dof),
                p_text(fit.chi_square.p_value),
                number(fit.anderson_darling.statistic, 3),
                p_text(fit.anderson_darling.p_value),
                *([number(fit.share_outside, 3)] if self.limits else []),
                "rejected" * fit.rejected,
            ]
            for fit in self.fits
        ]
        outside = ["outside limits"] if self.limits else []
        header = ["distribution", "ΔAIC", "χ²", "dof", "p(χ²)", "A²", "p(A²)", *outside, ""]
        return Table("Distributions, best first", header, rows)

    def _capability(self, limits: Capability) -> Table:
        within = f"{limits.count_within} of {self.count}, or {number(limits.share_within, 4)}"
        rows = [
            (labelled("lower", self.unit), number(limits.lower, 10)),
            (labelled("upper", self.unit), number(limits.upper, 10)),
            ("readings within", f"{within} (95 %: {span_text(limits.interval, 4)})"),
            ("Cp", number(limits.cp, 3)),
            ("Cpk", number(limits.cpk, 3)),
        ]
        return Table("Limits", (), rows)


def span_text(ends: tuple[float, float], digits: int) -> str:
    return " to ".join(number(end, digits) for end in ends)


def p_text(p_value: float | None) -> str:
    return "<0.001" if p_value is not None and p_value < 0.001 else number(p_value, 2)


# Both names are public.
LawFit = DistributionFit
