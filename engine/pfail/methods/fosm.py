"""FOSM, the mean-value first-order second-moment method (Cornell, ACI Journal 66, 1969).

The margin g is linearised at the means μ. With the covariance matrix C of the variables,
β = g(μ) / √(∇gᵀ·C·∇g), and Pf = Φ(−β).
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from pfail.errors import AnalysisError
from pfail.methods.common import Polytope, Solution, contributions
from pfail.methods.common.independence import independent_system
from pfail.methods.registry import Method, register_method
from pfail.model import Model, Node, derivative, graph, margins, node_of, operations
from pfail.model.model import cached, copula_of, given_of
from pfail.options import Options
from pfail.results import Estimate, estimate_of

_STEP = 1e-4


def solve(model: Model, options: Options) -> Solution:
    """The modes are combined as if they were independent."""
    plane = MeanPlane(model, given_of(model))
    modes = {name: _estimate(plane, node_of(c), name) for name, c in model.failure.items()}
    known = {node_of(model.failure[name]): estimate for name, estimate in modes.items()}
    if (condition := node_of(model.system)) in known:
        return Solution(known[condition], modes, len(modes))

    def chances(part: Node) -> tuple[float, float]:
        estimate = known.get(part) or _estimate(plane, part, "the system")
        return estimate.pf, estimate.reliability

    pf, reliability = independent_system(condition, known, chances)
    return Solution(estimate_of("fosm", pf, reliability), modes, len(modes))


class MeanPlane:
    """Linearises margins at the means. The parameters in `given` may be arrays of one shape."""

    def __init__(self, model: Model, given: Mapping[Node, Any]) -> None:
        self.model = model
        moments = {n: v.distribution.moments(given) for n, v in model.variables.items()}
        self._leaves = [node_of(variable) for variable in model.variables.values()]
        self._stds = [std for _, std in moments.values()]
        means = (mean for mean, _ in moments.values())
        self._point = {**given, **dict(zip(self._leaves, means, strict=True))}
        index, pairs = {name: i for i, name in enumerate(moments)}, copula_of(model).pairs
        rhos = graph.evaluate([node_of(pair[2]) for pair in pairs], given)
        self.pairs = [
            (index[a.name], index[b.name], r) for (a, b, _), r in zip(pairs, rhos, strict=True)
        ]

    def linearise(self, comparison: Node) -> tuple[Any, np.ndarray]:
        """The margin, and along the first axis its change for one std of each variable."""
        margin = margins.difference(comparison)

        def build() -> tuple[list[Node], list[Node]]:
            exact = not derivative.is_opaque([margin])
            roots = [margin, *(derivative.gradient({margin: 1.0}, self._leaves) if exact else ())]
            return roots, graph.walk(roots)

        roots, order = cached(self.model, ("mean plane", margin), build)
        value, *slopes = graph.evaluate(roots, self._point, order)
        with operations.quiet():
            if slopes:
                changes = [
                    operations.NUMPY["weigh"](*p) for p in zip(slopes, self._stds, strict=True)
                ]
            else:
                changes = [self._difference(margin, k) for k in range(len(self._leaves))]
        value, *changes = np.broadcast_arrays(value, *changes)
        return value, np.array(changes).reshape(-1, *value.shape)

    def scatter(self, changes: np.ndarray) -> Any:
        """The standard deviation of the linearised margin."""
        crossed = sum(2 * rho * changes[i] * changes[j] for i, j, rho in self.pairs)
        return np.sqrt((changes**2).sum(axis=0) + crossed)

    def varies(self, comparison: Node) -> bool:
        """Whether any variable in the comparison has scatter."""
        used = set(graph.walk([comparison]))
        return any(
            std > 0 for leaf, std in zip(self._leaves, self._stds, strict=True) if leaf in used
        )

    def root(self) -> np.ndarray:
        """The Cholesky factor of the variables' correlation matrix."""
        matrix = np.eye(len(self._leaves))
        for i, j, rho in self.pairs:
            matrix[i, j] = matrix[j, i] = rho
        return np.linalg.cholesky(matrix) if self.pairs else matrix

    def _difference(self, margin: Node, k: int) -> Any:
        leaf, step = self._leaves[k], _STEP * self._stds[k]
        ahead, behind = (
            graph.evaluate([margin], self._point | {leaf: self._point[leaf] + side})[0]
            for side in (step, -step)
        )
        return (ahead - behind) / (2 * _STEP)


def _estimate(plane: MeanPlane, condition: Node, name: str) -> Estimate:
    # The textbook's margin first. Where that is flat at the means, its smooth pieces.
    for split in (False, True):
        branches = margins.branches(condition, split)
        estimate = None if branches is None else _linear_estimate(plane, branches, split)
        # A Pf of 0 from a piece that does not even hold at the means says nothing.
        if estimate and (estimate.pf or not split):
            return estimate
    raise AnalysisError(
        f"fosm cannot judge {name}: at the means its margin is flat, infinite or undefined, or it "
        "has too many parts; use --method auto"
    )


def _linear_estimate(
    plane: MeanPlane, branches: Sequence[margins.Branch], split: bool
) -> Estimate | None:
    """Within a mode the comparisons keep their dependence: `x < a or x > b` is exact."""
    faces: dict[Node, tuple[float, np.ndarray]] = {}
    for comparison in dict.fromkeys(c for branch in branches for c in branch):
        value, changes = plane.linearise(comparison)
        with operations.quiet():
            scatter = float(plane.scatter(changes))
        if 0 < scatter < math.inf and math.isfinite(value):
            faces[comparison] = float(value) / scatter, changes / scatter
        elif comparison.random and not split and (scatter != 0 or plane.varies(comparison)):
            return None
        else:
            faces[comparison] = (-math.inf if value < 0 else math.inf), np.zeros_like(changes)
    sloping = any(math.isfinite(beta) for beta, _ in faces.values())
    if split and not sloping:
        return None
    possible = [b for b in branches if all(faces[c][0] < math.inf for c in b)]
    kept = [[faces[c] for c in branch if faces[c][0] > -math.inf] for branch in possible]
    if not all(kept) or not kept:
        return None if split else estimate_of("fosm", float(bool(kept)))
    if len(kept) == len(kept[0]) == 1:
        beta, changes = kept[0][0]
        importance = _importance(plane, changes**2)
        return estimate_of(
            "fosm",
            scipy.special.ndtr(-beta),
            scipy.special.ndtr(beta),
            beta=beta,
            importance=importance,
        )
    root = plane.root()
    shares = contributions(
        [Polytope(-np.array([f[1] for f in b]) @ root, np.array([f[0] for f in b])) for b in kept]
    )
    leading = max(kept[int(np.argmax(shares))], key=lambda face: face[0])
    return estimate_of(
        "fosm", min(sum(shares), 1.0), importance=_importance(plane, leading[1] ** 2)
    )


def _importance(plane: MeanPlane, squares: np.ndarray) -> dict[str, float]:
    return dict(zip(plane.model.variables, (squares / squares.sum()).tolist(), strict=True))


METHOD = register_method(
    Method("fosm", "mean-value first-order second-moment", rank=1, solve=solve, at_means=True)
)
