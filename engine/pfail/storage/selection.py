"""The stored samples in which a condition holds, and whether they can support an answer."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pfail.errors import AnalysisError, InputError, check_type, shorten
from pfail.results import formatting
from pfail.storage.dataset import Dataset, Rows
from pfail.storage.streaming import Batch, Mass, Spread

# With fewer effective samples than this, weighted samples underestimate their own error.
FEWEST_WEIGHTED = 100


class Selection:
    """With no `text`, the whole population. Raises if the samples do not cover the selection."""

    def __init__(self, data: Dataset, text: str | None) -> None:
        self._data, self._text = data, text
        check_type("given", text, str | None, 'a condition like "stress > 200 MPa"')
        self._condition = None if text is None else data.condition(text)
        # The largest weight that a sample could have in a region where none fell. The run has
        # checked for such regions only within its failure set.
        self._unseen_weight = 0.0
        if not (self._condition and data.implies_failure(self._condition)):
            self._check_population()

    def mass(self) -> Mass:
        mass = Mass()
        for _, weights, chosen in self._batches([]):
            mass.add(weights, chosen)
        return mass

    def values(self, column: str) -> Iterator[Batch]:
        for rows, weights, chosen in self._batches([column]):
            yield rows[column][chosen], None if weights is None else weights[chosen]

    def spreads(self, columns: Sequence[str]) -> dict[str, Spread]:
        spreads = {name: Spread() for name in columns}
        for rows, weights, chosen in self._batches(columns):
            for name, spread in spreads.items():
                spread.add(rows[name][chosen], None if weights is None else weights[chosen])
        return spreads

    def effective(self, mass: Mass) -> float:
        """The number of crude Monte Carlo samples that would be as precise as these."""
        limit = mass.weight / self._unseen_weight if self._unseen_weight else math.inf
        return min(mass.effective, limit)

    def require(self, mass: Mass, what: str, fewest: int) -> None:
        """Raise if `mass` has too few samples. `fewest` is the limit for unweighted samples."""
        weighted, effective = bool(self._data.weight), self.effective(mass)
        if effective < (fewest := FEWEST_WEIGHTED if weighted else fewest):
            tuned = "the samples are tuned to the run's own failures: make it a failure mode, or "
            raise AnalysisError(
                f"{self._data.label}: {what} would rest on {effective:.3g} "
                f"{'effective ' * weighted}samples, too few to trust (the least is {fewest}); "
                f"{tuned * weighted}extend the run"
            )

    def _batches(self, names: Sequence[str]) -> Iterator[tuple[Rows, Any, np.ndarray]]:
        """Each batch, any weights, and the rows that are selected."""
        condition = self._condition
        for rows, weights in self._data.batches([*names, *(condition.names if condition else ())]):
            truth = condition(rows) if condition else np.ones(len(next(iter(rows.values()))))
            if np.isnan(truth).any():
                raise AnalysisError(
                    f'"{shorten(self._text)}" is undefined (NaN) in some of the samples; '
                    "guard the formula with where()"
                )
            yield rows, weights, truth == 1

    def _check_population(self) -> None:
        data, text = self._data, self._text
        within = f'"{data.system} and ({shorten(text)})"' if text else f'given="{data.system}"'
        fix = f"ask within the failures, as in {within}, or run with --keep all"
        if not data.has_safe_samples:
            raise InputError(f"{data.label}: only the failures were kept; {fix}")
        if not data.weight:
            return
        mass, self._unseen_weight = data.weights
        share = mass.weight / data.samples
        # The weights average 1 over the population: less means that a part of it was missed.
        error = math.sqrt(max(mass.squares / data.samples - share**2, 0) / data.samples)
        if (effective := self.effective(mass)) < FEWEST_WEIGHTED or 1 - share > 5 * error + 1e-6:
            raise AnalysisError(
                f"{data.label}: the samples are tuned to the failure region: they carry "
                f"{formatting.percent(share)} of the population, and are worth {effective:.0f} "
                f"effective samples of it, too few to trust; {fix} and --method mc"
            )
