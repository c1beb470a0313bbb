"""Fits distributions to a column of readings."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Unpack

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pfail.data import exports, fit_warnings, goodness_of_fit, inputs
from pfail.data.fit_result import Capability, DistributionFit, FitResult
from pfail.data.inputs import FilePath, Series
from pfail.data.likelihood import maximum_likelihood
from pfail.data.roundness_readings import holds_roundness
from pfail.data.sample import Sample, Statistics
from pfail.data.tables import TableOptions
from pfail.distributions.fitting import Fitting, fittings
from pfail.errors import AnalysisError, InputError, check_type, located, unknown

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
    """Fit distributions to readings by maximum likelihood, and rank them by AIC.

    Parameters
    ----------
    data : path or array_like
        A CSV, TSV, text, xlsx or Parquet file, or the readings themselves. At least 5 are needed.
    column : str or int, optional
        The file's column, by name or by number from 1. By default, the only column of readings.
    unit : str, optional
        The unit of the readings, if no header gives it.
    distributions, laws : list of str, optional
        The distributions to fit, by default all. These are two names for one option: give only one.
    lower, upper : float or str, optional
        Limits on the readings. A number is in their unit, and a text like "5 µm" is converted.
    resolution : float or str, optional
        The gauge's step. By default it is found from the readings. With 0, they are taken as exact.
    name : str, optional
        The variable's name in the scenario line. By default it is made from the column's name.
    **table
        How to read the file, where pfail cannot detect it: `sheet`, `header_row` (from 1, or 0 for
        none), `delimiter`, `decimal` and `encoding`. With `skip_invalid=True`, rows that hold no
        number are left out and named in a warning.

    Returns
    -------
    FitResult
        The statistics of the readings, and each fit with its tests.

    Raises
    ------
    InputError
        If the file is ambiguous, or the readings are too few or have fewer than three values.
    AnalysisError
        If none of the distributions can be fitted.

    Examples
    --------
    >>> result = pfail.fit("rings.csv", distributions=["normal", "gumbel"])
    >>> result.best.dist, round(result.mean, 2), result.unit
    ('normal', 65.0, 'mm')
    """
    if distributions is not None and laws is not None:
        raise InputError("laws is another name for distributions: give only one of the two")
    inputs.check_texts(column=column, unit=unit)
    if inputs.is_path(data):
        series = read_series(data, column, unit, table)
    else:
        symbol = inputs.array_unit(unit, table, column=column)
        series = Series(inputs.finite_array(data, "the readings"), unit=symbol)
    lower = inputs.in_unit(lower, series.unit, "--lower")
    upper = inputs.in_unit(upper, series.unit, "--upper")
    if lower is not None and upper is not None and lower >= upper:
        raise InputError("--lower must be below --upper")
    exports.check_name(name)
    step = inputs.in_unit(resolution, series.unit, "--resolution")
    name = name or exports.identifier(series.name, "x")
    wanted = laws if distributions is None else distributions
    with located(inputs.file_name(data)):
        result = fit_series(series, name, wanted, (lower, upper), step)
    warnings = (*result.warnings, *fit_warnings.about_tails(result))
    return dataclasses.replace(result, warnings=warnings)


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
    distributions: Sequence[str] | None,
    limits: Limits = (None, None),
    step: float | None = None,
) -> FitResult:
    """The fit, with every warning but the one about tails."""
    sample = Sample.of(series.values, step)
    fits, not_fitted = [], {}
    for fitting in _chosen(distributions):
        try:
            with np.errstate(all="ignore"):
                fits.append(_fit_one(fitting, sample, name, series.unit, limits))
        except AnalysisError as error:
            not_fitted[fitting.name] = str(error)
    if not fits:
        causes = (f"no {dist} distribution fits: {why}" for dist, why in not_fitted.items())
        raise AnalysisError(f"{series.origin or name}: {'; '.join(causes)}")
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
        warnings=(*series.warnings, *fit_warnings.about_readings(series, sample)),
    )
    warnings = (*result.warnings, *fit_warnings.about_distributions(result))
    return dataclasses.replace(result, warnings=warnings)


def _chosen(names: Sequence[str] | None) -> list[Fitting]:
    known = fittings()
    check_type("distributions", names, Iterable | None, "a name or a list of names")
    listed = [names] if isinstance(names, str) else [] if names is None else list(names)
    wanted = [check_type("distributions", n, str, "names").casefold() for n in listed or known]
    for name in wanted:
        if name not in known:
            raise InputError(unknown("distribution to fit", name, known))
    return [known[name] for name in dict.fromkeys(wanted)]


def _fit_one(
    fitting: Fitting, sample: Sample, name: str, unit: str, limits: Limits
) -> DistributionFit:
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
    if limits == (None, None):
        return None
    lower = -math.inf if limits[0] is None else limits[0]
    upper = math.inf if limits[1] is None else limits[1]
    tolerance = 1e-9 * statistics.std  # A reading on a limit is within it, also after a conversion.
    inside = (sample.values >= lower - tolerance) & (sample.values <= upper + tolerance)
    within = int(inside.sum())
    low, high = scipy.stats.binomtest(within, statistics.count).proportion_ci()
    return Capability(
        *limits,
        count_within=within,
        share_within=within / statistics.count,
        interval=(float(low), float(high)),
        cp=None if None in limits else (upper - lower) / (6 * statistics.std),
        cpk=min(upper - statistics.mean, statistics.mean - lower) / (3 * statistics.std),
    )


def _plotted_ranks(count: int) -> np.ndarray:
    """The ranks to plot: all for a small sample, and mostly those in the tails for a large one."""
    if count <= 500:
        return np.arange(count)
    half = np.geomspace(1, count / 2, 250).astype(int) - 1
    return np.unique(np.r_[half, count - 1 - half])
