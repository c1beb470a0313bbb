"""`StoredRun`: a run folder, read back and post-processed out of core."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pfail import verdict
from pfail.errors import AnalysisError, InputError, located, shorten
from pfail.execution.tally import Count, Tally
from pfail.methods import catalogue, intervals
from pfail.methods.study import Plan, Study
from pfail.model.model import Model
from pfail.options import whole_number
from pfail.result import Estimate, Result
from pfail.storage import ledger, models, parquet, runs, streaming
from pfail.storage.columns import Column
from pfail.storage.dataset import Dataset, Rows
from pfail.storage.findings import Checkpoint, Histogram, Statistics
from pfail.storage.location import Location
from pfail.storage.streaming import Mass, Spread

# With fewer effective samples than this, weights hide their own error.
FEWEST_WEIGHTED = 100
# Samples beyond a quantile, below which it is only the sample's extreme.
FEWEST_BEYOND = 5


class StoredRun:
    """A run as it stood when it was opened. `options` are those that it ran with.

    `given` is a condition that narrows the population, such as "failed". A run that kept only its
    failures can answer only within them. Where the samples cannot support an answer, the methods
    raise AnalysisError.
    """

    def __init__(self, location: Location, manifest: Mapping[str, Any]) -> None:
        self.location, self.manifest = location, manifest
        self.options = runs.options_of(manifest)
        self.finished = bool(manifest["finished"])

    def __repr__(self) -> str:
        return f"<StoredRun {self.location.label!r}: {'' if self.finished else 'un'}finished>"

    @functools.cached_property
    def model(self) -> Model:
        """Raises InputError for a model with Python functions or scipy laws."""
        with located(self.location.label):
            return models.restore(self.manifest["model"])

    @functools.cached_property
    def result(self) -> Result:
        """The final result. For an unfinished run, the estimate so far, marked `interrupted`."""
        if result := runs.stored_result(self.location, self.manifest):
            return result
        mend = f"`pfail resume {self.location.label}`"
        if self.finished:
            name = self.location.shown("result.json")
            raise parquet.Damaged(f"{name}: missing or changed; {mend} will write it again")
        if not (total := functools.reduce(Tally.merge, self._tallies(), Tally())).samples:
            raise AnalysisError(f"{self.location.label}: no result yet; {mend} finishes the run")
        result = self._study.conclude(total)
        warning = f"the run is unfinished, at {total.samples:,} samples; {mend} finishes it"
        return dataclasses.replace(result, interrupted=True, warnings=(warning, *result.warnings))

    @property
    def columns(self) -> dict[str, Column]:
        """Those of the stored samples, if any."""
        return {entry["name"]: Column(**entry) for entry in self.manifest.get("columns", ())}

    def history(self, points: int = 200) -> list[Checkpoint]:
        """The estimate as the run went on, after up to `points` chunks spaced on a log scale."""
        with located("points"):
            points = whole_number(points, 1, 10**9)
        if not self.manifest["plan"]:
            return []
        total, found = Tally(), []
        chunks = -(-self._ledger.unbroken() // self.manifest["chunk_size"])
        wanted = set(np.geomspace(chunks or 1, 1, min(points, 16 * chunks)).round().tolist())
        for count, tally in enumerate(self._tallies(), start=1):
            total = total.merge(tally)
            if count in wanted or points >= chunks:
                estimate = self._estimate(total)
                found.append(
                    Checkpoint(total.samples, estimate.pf, estimate.interval, estimate.cov)
                )
        return found

    def pf(self, condition: str) -> Estimate:
        """The probability of a condition on the stored columns, like "stress > 200 MPa"."""
        data, hits = self._data, Mass()
        for _, weights, chosen in self._chosen([], condition):
            hits.add(weights, chosen)
        method = self.manifest["plan"]["method"]
        if not data.weight:
            return intervals.binomial(method, hits.count, data.samples)
        self._check_support(hits.effective, f'"{shorten(condition)}"')
        count = Count(hits.count, 0, hits.weight, hits.squares)
        return intervals.weighted(method, count, Tally(data.samples, data.samples))

    def quantiles(
        self, column: str, shares: Sequence[float], given: str | None = None
    ) -> list[float]:
        """The exact sample quantiles of a column's defined values."""
        self._data.quantity(column)
        try:
            wanted = [float(share) for share in np.atleast_1d(shares)]
        except (TypeError, ValueError):
            wanted = []
        if not wanted or not all(0 < share < 1 for share in wanted):
            raise InputError(f"shares: expected numbers between 0 and 1, not {shorten(shares)}")
        found = streaming.quantiles(lambda: self._values(column, given), wanted)
        for share, (_, beyond) in zip(wanted, found, strict=True):
            self._check_support(beyond, f"the {share:g} quantile of {column}", FEWEST_BEYOND)
        return [value for value, _ in found]

    def histogram(
        self, column: str, bins: int | Sequence[float] = 50, given: str | None = None
    ) -> Histogram:
        """`bins` is their number, over the range of the finite values, or their edges."""
        unit = self._data.quantity(column).unit
        with located("bins"):
            spacing = _spacing(bins)
        if isinstance(spacing, int):
            spread = self._spreads([column], given)[column]
            self._check_support(spread.mass.effective, f"a histogram of {column}", 1)
            spacing = np.histogram_bin_edges([spread.low, spread.high], spacing)
        sums, mass = np.zeros((2, len(spacing) - 1)), Mass()
        for values, weights in self._values(column, given):
            mass.add(weights, np.ones(len(values), dtype=bool))
            if weights is None:
                sums += np.histogram(values, spacing)[0]
            else:
                # Not np.histogram: it takes differences of a running sum, and loses small weights.
                inside = (spacing[0] <= values) & (values <= spacing[-1])
                places = np.digitize(values[inside], spacing[1:-1])
                sums += [np.bincount(places, weights[inside] ** k, sums.shape[1]) for k in (1, 2)]
        self._check_support(mass.effective, f"a histogram of {column}", 1)
        shares = sums[0] / mass.weight
        effective = np.array([Mass(0, *pair).effective for pair in sums.T])
        return Histogram(spacing, shares, effective, max(1 - float(shares.sum()), 0.0), unit)

    def statistics(
        self, columns: Sequence[str] | None = None, given: str | None = None
    ) -> dict[str, Statistics]:
        """Of some columns, or of all the inputs, derived values and margins."""
        every = self._data.named("input", "derived", "margin")
        names = every if columns is None else [columns] if isinstance(columns, str) else columns
        units, found = {name: self._data.quantity(name).unit for name in names}, {}
        for name, s in self._spreads(names, given).items():
            mean, low, high = (float(x) if s.mass.count else None for x in (s.mean, s.low, s.high))
            found[name] = Statistics(mean, s.std, low, high, units[name], s.mass.effective)
        support = max((each.effective for each in found.values()), default=math.inf)
        self._check_support(support, f'statistics given "{given}"' if given else "statistics", 1)
        return found

    def given_failure(self) -> dict[str, Statistics]:
        """The inputs' statistics over the samples that failed."""
        return self.statistics(self._data.named("input"), self._data.system)

    @functools.cached_property
    def _data(self) -> Dataset:
        if not self.columns:
            mend = "run it with --keep failures or --keep all"
            mend = mend if self.options.keep == "summary" else "resume it first"
            raise InputError(f"{self.location.label}: the run has stored no samples; {mend}")
        if not (data := Dataset(self.location, self.manifest)).samples:
            raise AnalysisError(f"{self.location.label}: no samples are stored yet; resume the run")
        return data

    @functools.cached_property
    def _ledger(self) -> ledger.Ledger:
        book = ledger.Ledger(self.location, self.manifest)
        if self.finished and book.unbroken() < self.manifest["finished"]["samples"]:
            raise parquet.Damaged(
                f"{self.location.shown(ledger.FOLDER)}: a file is missing or damaged; "
                f"`pfail resume {self.location.label}` will compute it again"
            )
        return book

    @functools.cached_property
    def _study(self) -> Study:
        return catalogue.make_study(self.model, self.options, Plan.from_dict(self.manifest["plan"]))

    def _tallies(self) -> Iterator[Tally]:
        if self.manifest["plan"]:
            chunks = -(-self._ledger.unbroken() // self.manifest["chunk_size"])
            yield from map(self._ledger.get, range(chunks))

    def _estimate(self, total: Tally) -> Estimate:
        """From the tallies alone where they suffice, so that it needs no model."""
        method, count = self.manifest["plan"]["method"], total.counts[0]
        if method == "mc":
            return intervals.binomial(method, count.hits, total.samples)
        if method in ("lhs", "sobol"):
            return intervals.randomised(method, count, total)
        return intervals.weighted(method, count, total)

    def _chosen(
        self, names: Sequence[str], text: str | None
    ) -> Iterator[tuple[Rows, np.ndarray | None, np.ndarray]]:
        """Each batch, its weights, and the rows in which the condition `text` holds."""
        data = self._data
        condition = None if text is None else data.condition(text)
        if not (condition and data.implies_failure(condition)):
            self._check_population(text)
        for rows, weights in data.batches([*names, *(condition.names if condition else ())]):
            truth = condition(rows) if condition else np.ones(len(rows[names[0]]))
            if np.isnan(truth).any():
                raise AnalysisError(
                    f'"{shorten(text)}" is undefined (NaN) in some of the samples; '
                    "guard the formula with where()"
                )
            yield rows, weights, truth == 1

    def _values(self, column: str, given: str | None) -> Iterator[streaming.Batch]:
        for rows, weights, chosen in self._chosen([column], given):
            yield rows[column][chosen], None if weights is None else weights[chosen]

    def _spreads(self, names: Sequence[str], given: str | None) -> dict[str, Spread]:
        spreads = {name: Spread() for name in names}
        for rows, weights, chosen in self._chosen(names, given) if names else ():
            for name, spread in spreads.items():
                spread.add(rows[name][chosen], None if weights is None else weights[chosen])
        return spreads

    def _check_population(self, text: str | None) -> None:
        """Refuse to look outside the failure set unless the samples show all of the population."""
        failed = self._data.system
        within = f'"{failed} and ({shorten(text)})"' if text else f'given="{failed}"'
        mend = f"ask within the failures, as in {within}, or run with --keep all"
        if self.options.keep != "all":
            raise InputError(f"{self.location.label}: only the failures were kept; {mend}")
        if self._data.weight:
            mass, samples = self._whole, self._data.samples
            # The weights average 1 over the population: less means that a part of it was missed.
            error = math.sqrt(max(mass.squares / samples - 1, 0) / samples)
            if mass.effective < FEWEST_WEIGHTED or 1 - mass.weight / samples > 4 * error + 1e-3:
                raise AnalysisError(
                    f"{self.location.label}: the samples are tuned to the failure region: they "
                    f"carry {verdict.percent(mass.weight / samples)} of the population, and are "
                    f"worth only {mass.effective:.0f} of its samples; {mend} and --method mc"
                )

    @functools.cached_property
    def _whole(self) -> Mass:
        mass = Mass()
        for _, weights in self._data.batches([]):
            assert weights is not None
            mass.add(weights, weights >= 0)
        return mass

    def _check_support(self, effective: float, what: str, fewest: int = 0) -> None:
        weighted = bool(self._data.weight)
        if effective < (fewest := FEWEST_WEIGHTED if weighted else fewest):
            raise AnalysisError(
                f"{self.location.label}: {what} would rest on {effective:.3g} "
                f"{'effective ' * weighted}samples, too few to trust (the least is {fewest}); "
                + ("run it as a failure mode of its own, or " if weighted else "")
                + "extend the run"
            )


def _spacing(bins: Any) -> int | np.ndarray:
    if np.ndim(bins) == 0:
        return whole_number(bins, 1, 10**6)
    try:
        edges = np.array(bins, dtype=float)
    except (TypeError, ValueError):
        edges = np.zeros(0)
    if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError("edges must be two or more rising numbers")
    return edges
