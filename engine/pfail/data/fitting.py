"""Fits the scenario's laws to a column of readings."""

import dataclasses
import math
import os
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from pfail.data import exports, fit_warnings, inputs
from pfail.data.fit_result import Capability, DistributionFit, FitResult
from pfail.data.inputs import FilePath, Series
from pfail.data.roundness_readings import holds_roundness
from pfail.data.sample import Sample, Statistics
from pfail.data.tables import TableOptions
from pfail.distributions.fitting import Fitting, fittings
from pfail.errors import AnalysisError, InputError, located, unknown

Limits = tuple[float | None, float | None]
_ROUNDNESS = "for readings by part and angle, `pfail roundness` fits size, ovality and taper"


def fit(
    data: FilePath | ArrayLike,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    distributions: Sequence[str] | None = None,
    lower: float | str | None = None,
    upper: float | str | None = None,
    resolution: float | str | None = None,
    name: str | None = None,
    laws: Sequence[str] | None = None,
    **table: Unpack[TableOptions],
) -> FitResult:
    """Fit `laws` (all by default) to a file's column or an array, by maximum likelihood.

    `lower` and `upper` are limits on the readings. `resolution` is the gauge's step, found from the
    readings unless given; 0 takes them as exact. `name` is the variable's in the scenario line.
    """
    if distributions is not None and laws is not None:
        raise InputError("laws is another name for distributions: give only one of the two")
    if inputs.is_path(data):
        series = read_series(data, column, unit, table)
    else:
        symbol = inputs.array_unit(unit, table, column=column)
        series = Series(inputs.finite_array(data, "the readings"), unit=symbol)
    limits = (
        inputs.in_unit(lower, series.unit, "--lower"),
        inputs.in_unit(upper, series.unit, "--upper"),
    )
    if limits[0] is not None and limits[1] is not None and limits[0] >= limits[1]:
        raise InputError("--lower must be below --upper")
    exports.check_name(name)
    step = inputs.in_unit(resolution, series.unit, "--resolution")
    with located(os.fspath(data) if inputs.is_path(data) else ""):
        result = fit_series(
            series,
            name or exports.identifier(series.name, "x"),
            distributions or laws,
            limits,
            step,
        )
    return dataclasses.replace(
        result, warnings=(*result.warnings, *fit_warnings.about_tails(result))
    )


def read_series(
    path: FilePath, column: str | int | None, unit: str | None, options: TableOptions
) -> Series:
    with inputs.opened(path, options) as table:
        if holds_roundness(table):
            if column is None:
                raise InputError(f"{_ROUNDNESS}; to pool one column all the same, give --column")
            table.warnings.append(f"the readings of all parts are pooled; {_ROUNDNESS}")
        return inputs.file_series(path, table, table.readings(column), unit)


def fit_series(
    series: Series,
    name: str,
    laws: Sequence[str] | None,
    limits: Limits = (None, None),
    step: float | None = None,
) -> FitResult:
    """The fit, with every warning but the one about tails."""
    sample = Sample.of(series.values, step)
    fits, not_fitted = [], {}
    for fitting in _chosen(laws):
        try:
            with np.errstate(all="ignore"):
                fits.append(_fit_one(fitting, sample, name, series.unit, limits))
        except AnalysisError as error:
            not_fitted[fitting.name] = str(error)
    if not fits:
        causes = "; ".join(
            f"no {dist} distribution fits: {why}" for dist, why in not_fitted.items()
        )
        raise AnalysisError(f"{series.origin or name}: {causes}")
    statistics, count = sample.statistics(), len(sample.values)
    ranks = _plotted_ranks(count)
    result = FitResult(
        name=name,
        unit=series.unit,
        origin=series.origin,
        statistics=statistics,
        resolution=sample.step,
        fits=tuple(sorted(fits, key=lambda fit: fit.aic)),
        not_fitted=not_fitted,
        limits=_capability(sample, statistics, limits),
        histogram=sample.histogram(),
        quantiles=(sample.values[ranks], (ranks + 0.5) / count),
        warnings=(),
    )
    found = (
        *fit_warnings.about_readings(series, sample),
        *fit_warnings.about_distributions(result),
    )
    return dataclasses.replace(result, warnings=(*series.warnings, *found))


def _chosen(names: Sequence[str] | None) -> list[Fitting]:
    known = fittings()
    wanted = [name.casefold() for name in ([names] if isinstance(names, str) else names or known)]
    for name in wanted:
        if name not in known:
            raise InputError(unknown("distribution to fit", name, known))
    return [known[name] for name in dict.fromkeys(wanted)]


def _fit_one(
    fitting: Fitting, sample: Sample, name: str, unit: str, limits: Limits
) -> DistributionFit:
    from pfail.data import goodness_of_fit
    from pfail.data.likelihood import maximum_likelihood

    point, likelihood = maximum_likelihood(fitting, sample)
    frozen = fitting.family(*fitting.arguments(*point))
    parameters = dict(zip(fitting.keys, point.tolist(), strict=True))
    parameters = fitting.reported(*point.tolist()) if fitting.reported else parameters
    if not all(map(math.isfinite, parameters.values())):
        raise AnalysisError("its parameters overflow")
    outside = None
    if limits != (None, None):
        outside = 0.0 if limits[0] is None else float(frozen.cdf(limits[0]))
        outside += 0.0 if limits[1] is None else float(frozen.sf(limits[1]))
    entries = [f'dist = "{fitting.name}"']
    for key, value in parameters.items():
        written = exports.quantity(value, unit, sample.std)
        entries.append(f"{key} = {exports.figures(value) if key in fitting.key_units else written}")
    return DistributionFit(
        dist=fitting.name,
        parameters=parameters,
        log_likelihood=likelihood,
        aic=2 * len(point) - 2 * likelihood,
        chi_square=goodness_of_fit.chi_square(fitting, point, sample),
        anderson_darling=goodness_of_fit.anderson_darling(fitting, point, sample),
        share_outside=outside,
        line=f"{exports.key(name)} = {{ {', '.join(entries)} }}",
        distribution=frozen,
    )


def _capability(sample: Sample, statistics: Statistics, limits: Limits) -> Capability | None:
    from scipy import stats

    if limits == (None, None):
        return None
    lower = -math.inf if limits[0] is None else limits[0]
    upper = math.inf if limits[1] is None else limits[1]
    slack = 1e-9 * statistics.std  # A reading on a limit is within it, also after a conversion.
    within = int(np.sum((sample.values >= lower - slack) & (sample.values <= upper + slack)))
    low, high = stats.binomtest(within, statistics.count).proportion_ci()
    return Capability(
        *limits,
        count_within=within,
        share_within=within / statistics.count,
        interval=(float(low), float(high)),
        cp=None if None in limits else (upper - lower) / (6 * statistics.std),
        cpk=min(upper - statistics.mean, statistics.mean - lower) / (3 * statistics.std),
    )


def _plotted_ranks(count: int) -> np.ndarray:
    """Every rank of a small sample; of a large one, mostly those in the tails."""
    if count <= 500:
        return np.arange(count)
    half = np.geomspace(1, count / 2, 250).astype(int) - 1
    return np.unique(np.r_[half, count - 1 - half])
