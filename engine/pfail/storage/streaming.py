"""Statistics of weighted values that come in batches, in bounded memory."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

# Values, and their weights unless all are 1.
Batch = tuple[np.ndarray, np.ndarray | None]
_SIGN = np.uint64(1 << 63)
_DIGIT = 16


@dataclass
class Mass:
    """The count of some samples, the sum of their weights, and that of the weights' squares."""

    count: int = 0
    weight: float = 0.0
    squares: float = 0.0

    def add(self, weights: np.ndarray | None, chosen: np.ndarray) -> None:
        count = int(np.count_nonzero(chosen))
        self.count += count
        self.weight += count if weights is None else float(weights[chosen].sum())
        self.squares += count if weights is None else float(np.square(weights[chosen]).sum())

    @property
    def effective(self) -> float:
        """Kish's effective sample size: the number of equal weights that would be as precise."""
        return self.weight / self.squares * self.weight if self.squares else 0.0


class Spread:
    """The weighted moments of the finite values, merged by Chan's formula."""

    def __init__(self) -> None:
        self.mass, self.mean, self._deviations = Mass(), 0.0, 0.0
        self.low, self.high = math.inf, -math.inf

    def add(self, values: np.ndarray, weights: np.ndarray | None) -> None:
        finite, before = np.isfinite(values), self.mass.weight
        self.mass.add(weights, finite)
        values, weights = values[finite], None if weights is None else weights[finite]
        if not (added := len(values) if weights is None else float(weights.sum())):
            return
        mean = float(np.average(values, weights=weights))
        gap, share = mean - self.mean, added / self.mass.weight
        self._deviations += added * float(np.average((values - mean) ** 2, weights=weights))
        self._deviations += gap * (gap * (before * share))
        self.mean += gap * share
        self.low, self.high = min(self.low, values.min()), max(self.high, values.max())

    @property
    def std(self) -> float | None:
        if (effective := self.mass.effective) <= 1:
            return None
        return math.sqrt(self._deviations / self.mass.weight * effective / (effective - 1))


def quantiles(
    batches: Callable[[], Iterable[Batch]], shares: Sequence[float]
) -> list[tuple[float, Mass, Mass]]:
    """For each share: its quantile, and the samples at or below it and at or above it.

    The quantile is the least value with that share of the weight at or below it. NaN is left out.
    The result is exact: each of four passes finds 16 more bits of the value.
    """
    prefixes = [0] * len(shares)
    # For each share, the weight and its squares: below the values with its prefix, and above.
    below, above, within = (np.zeros((len(shares), 2)) for _ in range(3))
    total = 0.0
    for shift in range(64 - _DIGIT, -1, -_DIGIT):
        tables = _digits(batches(), set(prefixes), shift)
        if not (total := total or float(tables[0][0].sum())):
            return [(math.nan, Mass(), Mass())] * len(shares)
        for i, share in enumerate(shares):
            table = tables[prefixes[i]]
            used = np.flatnonzero(table[0])
            reached = below[i, 0] + np.cumsum(table[0, used])
            digit = int(used[min(int(np.searchsorted(reached, share * total)), len(used) - 1)])
            below[i] += table[:, :digit].sum(axis=1)
            above[i] += table[:, digit + 1 :].sum(axis=1)
            prefixes[i], within[i] = prefixes[i] << _DIGIT | digit, table[:, digit]
    keys = np.array(prefixes, dtype=np.uint64)
    values = np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(np.float64)
    return list(zip(values.tolist(), _masses(below + within), _masses(above + within), strict=True))


def histogram(batches: Iterable[Batch], edges: np.ndarray) -> tuple[list[Mass], Mass]:
    """The samples in each bin, and all of them."""
    sums, whole = np.zeros((2, len(edges) - 1)), Mass()
    for values, weights in batches:
        whole.add(weights, np.ones(len(values), dtype=bool))
        if weights is None:
            sums += np.histogram(values, edges)[0]
        else:
            # Not np.histogram: it takes differences of a running sum, and loses small weights.
            inside = (edges[0] <= values) & (values <= edges[-1])
            places = np.digitize(values[inside], edges[1:-1])
            sums += [np.bincount(places, weights[inside] ** k, sums.shape[1]) for k in (1, 2)]
    return _masses(sums.T), whole


def _masses(sums: np.ndarray) -> list[Mass]:
    return [Mass(0, weight, squares) for weight, squares in sums.tolist()]


def _digits(batches: Iterable[Batch], prefixes: set[int], shift: int) -> dict[int, np.ndarray]:
    """Among the values with each prefix, the weight and its squares by their next digit."""
    tables = {prefix: np.zeros((2, 1 << _DIGIT)) for prefix in prefixes}
    for values, weights in batches:
        known = ~np.isnan(values)
        bits = np.ascontiguousarray(values).view(np.uint64)
        # Integers in the same order as the doubles.
        keys = np.where(bits & _SIGN, ~bits, bits | _SIGN) >> np.uint64(shift)
        heads = keys >> np.uint64(_DIGIT)
        for prefix, table in tables.items():
            chosen = known & (heads == prefix)
            digits = keys[chosen].astype(np.uint16)
            if weights is None:
                table += np.bincount(digits, minlength=1 << _DIGIT)
            else:
                table += [np.bincount(digits, weights[chosen] ** k, 1 << _DIGIT) for k in (1, 2)]
    return tables
