"""The cheap, smooth estimate of β that guides a search, and draws a design's curves."""

import functools
from collections.abc import Sequence

import numpy as np

from pfail.analyses.design.batch_form import BatchForm, BatchFosm, Hyperplanes
from pfail.model import Model, Node, ParameterSets, Settings, graph, margins, node_of, operations
from pfail.model.model import cached
from pfail.results import BETA_LIMIT, bounded_beta

# A mode in more smooth pieces than this is taken whole, with its kinks.
_MOST_PIECES = 16
_MOST_COMPARISONS = 400
_CELLS = 2**21
# The moments of a truncated law take a thousand numbers a point.
_MOST_AT_THE_MEANS = 512


class ApproximateBeta:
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
        self._source: BatchFosm | BatchForm = cached(
            model,
            ("planes", fosm, *comparisons, *leaves),
            lambda: (
                BatchFosm(model, comparisons) if fosm else BatchForm(model, comparisons, leaves)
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
            return np.hstack(
                [self._betas(ParameterSets(self._model, p, rough=True)) for p in parts]
            )

    def _betas(self, points: ParameterSets) -> np.ndarray:
        planes = self._source.planes(points)
        # An undefined comparison may be one that the condition never reaches.
        undefined = np.isnan(planes.offsets)
        planes = Hyperplanes(planes.normals, np.where(undefined, BETA_LIMIT, planes.offsets))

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
                betas[row] = bounded_beta(-np.expm1(log_reliability), np.exp(log_reliability))
        return np.where(points.possible, betas, np.nan)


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
