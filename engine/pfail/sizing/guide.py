"""The cheap, smooth estimate of β that guides a search, and draws a design's curves."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from pfail.model import graph, margins, operations
from pfail.model.expr import node_of
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.sizing.planes import FAR, AtTheMeans, Linearised, Planes
from pfail.sizing.points import Points, Settings

# A mode in more smooth pieces than this is taken whole, with its kinks.
_MOST_PIECES = 16
_MOST_COMPARISONS = 400
_CELLS = 2**21
# The moments of a truncated law take a thousand numbers a point.
_MOST_AT_THE_MEANS = 512


class Guide:
    """β of each of the `conditions`, in rows. `cost` is in nanoseconds a point, roughly.

    A condition whose logic is too tangled to expand is not `known`, and gets a β of 0.
    """

    def __init__(
        self, model: Model, conditions: Sequence[Node], varied: Sequence[str], fosm: bool = False
    ) -> None:
        self._model, self._seen = model, dict[bytes, np.ndarray]()
        index: dict[Node, int] = {}
        self._groups: list[list[list[tuple[int, ...]]] | None] = []
        for condition in conditions:
            found = _branches(condition, split=not fosm)
            if found and len(index.keys() | {c for b in found for c in b}) > _MOST_COMPARISONS:
                found = None
            groups = [
                [tuple(index.setdefault(c, len(index)) for c in branch) for branch in group]
                for group in _exclusive_groups(found or [])
            ]
            self._groups.append(None if found is None else groups)
        self.known = [groups is not None for groups in self._groups]
        comparisons = list(index) or [graph.make("lt", 1, 0)]
        leaves = [node_of(model.parameters[name]) for name in varied]
        self._source: AtTheMeans | Linearised = model._shared(
            ("planes", fosm, *comparisons, *leaves),
            lambda: (
                AtTheMeans(model, comparisons) if fosm else Linearised(model, comparisons, leaves)
            ),
        )
        self._block = max(1, _CELLS // (3 * len(comparisons) * (self._source.size + len(index))))
        self._block = min(self._block, _MOST_AT_THE_MEANS) if fosm else self._block
        self.cost = self._source.cost

    def __call__(self, settings: Settings) -> np.ndarray:
        """NaN where the model is impossible, or undefined at the medians."""
        if (count := len(next(iter(settings.values())))) > 1:
            return self._in_blocks(settings, count)
        # A search asks about one point again and again.
        if (key := b"".join(map(np.ndarray.tobytes, settings.values()))) not in self._seen:
            self._seen[key] = self._in_blocks(settings, 1)
        return self._seen[key].copy()

    def _in_blocks(self, settings: Settings, count: int) -> np.ndarray:
        parts = [
            {name: values[first : first + self._block] for name, values in settings.items()}
            for first in range(0, count, self._block)
        ]
        with operations.quiet():
            return np.hstack([self._betas(Points(self._model, p, rough=True)) for p in parts])

    def _betas(self, points: Points) -> np.ndarray:
        planes = self._source.planes(points)
        # An undefined comparison may be one that the condition never reaches.
        undefined = np.isnan(planes.offsets)
        planes = Planes(planes.normals, np.where(undefined, FAR, planes.offsets))

        @functools.cache
        def log_chance(branch: tuple[int, ...]) -> np.ndarray:
            lost = undefined[list(branch)]
            reached = (lost | (planes.offsets[list(branch)] < 0)).all(axis=0)
            return np.where(reached & lost.any(axis=0), np.nan, planes.log_probability(branch))

        betas = np.zeros((len(self._groups), points.count))
        for row, groups in enumerate(self._groups):
            log_reliability = np.zeros(points.count)
            for group in groups or ():
                either = np.logaddexp.reduce([log_chance(branch) for branch in group])
                log_reliability += _log_complement(np.minimum(either, 0))
            if groups is not None:
                betas[row] = beta_of(-np.expm1(log_reliability), np.exp(log_reliability))
        return np.where(points.possible, betas, np.nan)


def cheap_beta(
    model: Model, points: Mapping[str, Any], method: str = "form"
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The system's β and each mode's, by a fast first-order estimate with no error bar.

    `points` gives parameters their values, in their declared units, as arrays that broadcast. The
    results have that shape. They stay within ±36, and are NaN where the model is impossible.
    """
    columns = {}
    for name, values in points.items():
        parameter = model.parameters[name]
        read = np.vectorize(parameter.position, otypes=[float]) if parameter.choices else np.asarray
        columns[name] = np.asarray(read(values), dtype=float)
    arrays = np.broadcast_arrays(*columns.values())
    conditions = [node_of(c) for c in (model.system, *model.failure.values())]
    guide = Guide(model, conditions, list(points), fosm=method == "fosm")
    betas = guide({name: array.ravel() for name, array in zip(points, arrays, strict=True)})
    betas[np.logical_not(guide.known)] = np.nan
    system, *modes = betas.reshape(-1, *arrays[0].shape)
    return system, dict(zip(model.failure, modes, strict=True))


def beta_of(pf: Any, reliability: Any = None) -> np.ndarray:
    """Within ±FAR, so that it stays a number where nothing fails or everything does."""
    reliability = 1 - np.asarray(pf) if reliability is None else reliability
    tail = ndtri(np.clip(np.minimum(pf, reliability), 0, 1))
    return np.clip(np.where(pf < reliability, -tail, tail), -FAR, FAR)


def _log_complement(log_p: np.ndarray) -> np.ndarray:
    return np.where(log_p < -0.7, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def _branches(condition: Node, split: bool) -> list[margins.Branch] | None:
    """Each part of a series by itself, so that the system shares its modes' branches."""
    chain = graph.walk([condition], lambda node: node.op == "or")
    branches: list[margins.Branch] = []
    for part in (node for node in chain if node.op != "or"):
        found = margins.branches(part, split)
        if found is None or len({c for branch in found for c in branch}) > _MOST_PIECES:
            found = margins.branches(part, split=False)
        if found is None:
            return None
        branches += found
    return list(dict.fromkeys(branches))


def _exclusive_groups(branches: Sequence[margins.Branch]) -> list[list[margins.Branch]]:
    """Pieces on opposite sides of a kink never hold together. The groups count as independent."""
    groups: list[list[margins.Branch]] = []
    for branch in branches:
        opposites = {comparison.args[::-1] for comparison in branch}
        for group in groups[-_MOST_PIECES:]:
            if all(any(c.args in opposites for c in other) for other in group):
                group.append(branch)
                break
        else:
            groups.append([branch])
    return groups
