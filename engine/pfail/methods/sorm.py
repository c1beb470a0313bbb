"""The second-order reliability method: FORM, corrected for the curvature at each design point."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pfail.errors import AnalysisError
from pfail.methods import form
from pfail.methods.analytic import Solution
from pfail.methods.search.design_points import Point
from pfail.methods.search.multinormal import Polytope
from pfail.methods.search.surface import Surface
from pfail.model.model import Model
from pfail.options import Options

# Below this, a factor 1 + βκ makes the formula diverge rather than correct.
_FLATTEST = 0.02


def solve(model: Model, options: Options) -> Solution:
    return form.solve(model, options.updated({"method": "sorm"}), _curved)


def _curved(surface: Surface, point: Point, warnings: list[str]) -> Polytope:
    """The tangent plane, moved so that it cuts off the paraboloid's probability."""
    if len(point.active) != 1 or not point.converged:
        warnings.append("a design point lies on a corner, where sorm adds nothing to form")
        return point.tangent
    normals, offsets = point.tangent
    face = int(offsets.argmax())
    beta = float(offsets[face])
    slope = np.linalg.norm(surface.gradients(point.u[:, None], point.active))
    across = np.eye(surface.size) - np.outer(normals[face], normals[face])
    bending = across @ surface.hessian(point.u, point.active[0]) @ across / slope
    if not np.isfinite(bending).all():
        raise AnalysisError("sorm: the curvature at a design point is infinite; use --method auto")
    curvatures = np.linalg.eigvalsh(bending)
    log_tail = float(log_ndtr(-beta))
    hazard = math.exp(-beta * beta / 2 - log_tail) / math.sqrt(math.tau)
    # Hohenbichler and Rackwitz's formula, or else Breitung's, which it refines.
    for rate in (hazard, beta):
        factors = 1 + rate * curvatures
        if factors.min() > _FLATTEST and (log_pf := log_tail - np.log(factors).sum() / 2) < 0:
            moved = offsets.copy()
            # The far face of a slab bends with the near one.
            moved += (normals @ normals[face]).round(9).astype(int) * (-ndtri_exp(log_pf) - beta)
            return Polytope(normals, moved)
    raise AnalysisError(
        "sorm does not apply: the limit state curves around the origin almost as tightly as a "
        "sphere; use --method auto"
    )
