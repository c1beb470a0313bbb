"""SORM, the second-order reliability method: FORM, corrected for the curvatures κ.

Pf = Φ(−β)·∏(1 + ψ·κᵢ)^(−1/2). Hohenbichler and Rackwitz (J. Eng. Mech. 114, 1988) have
ψ = φ(β) / Φ(−β). Where that diverges, Breitung's ψ = β is used (J. Eng. Mech. 110, 1984).
"""

import math

import numpy as np
import scipy

from pfail.compiler import LimitState
from pfail.errors import AnalysisError
from pfail.methods import form
from pfail.methods.common import Polytope, Solution
from pfail.methods.form_iteration import NormalDesignPoint
from pfail.methods.registry import Method, register_method
from pfail.model import Model
from pfail.options import Options

# Below this, a factor 1 + βκ makes the formula diverge rather than correct.
_FLATTEST = 0.02


def solve(model: Model, options: Options) -> Solution:
    return form.solve(model, options, _curved)


def _curved(limit_state: LimitState, point: NormalDesignPoint, warnings: list[str]) -> Polytope:
    """The tangent plane, moved so that it cuts off the paraboloid's probability."""
    if len(point.active) != 1 or not point.converged:
        place = "on a corner" if point.branch else "at the edge of an undefined region"
        warnings.append(f"a design point lies {place}, where sorm adds nothing to form")
        return point.tangent
    normals, offsets = point.tangent
    face = int(offsets.argmax())
    beta = float(offsets[face])
    slope = np.linalg.norm(limit_state.gradients(point.u[:, None], point.active))
    across = np.eye(limit_state.size) - np.outer(normals[face], normals[face])
    bending = across @ limit_state.hessian(point.u, point.active[0]) @ across / slope
    if not np.isfinite(bending).all():
        raise AnalysisError("sorm: the curvature at a design point is infinite; use --method auto")
    curvatures = np.linalg.eigvalsh(bending)
    log_tail = float(scipy.special.log_ndtr(-beta))
    hazard = math.exp(-beta * beta / 2 - log_tail) / math.sqrt(math.tau)
    # Hohenbichler and Rackwitz's formula, or else Breitung's, which it refines.
    for rate in (hazard, beta):
        factors = 1 + rate * curvatures
        if factors.min() > _FLATTEST and (log_pf := log_tail - np.log(factors).sum() / 2) < 0:
            moved = offsets.copy()
            # If the region lies between two parallel planes, move both of them.
            moved += (normals @ normals[face]).round(9).astype(int) * (
                -scipy.special.ndtri_exp(log_pf) - beta
            )
            return Polytope(normals, moved)
    raise AnalysisError(
        "sorm does not apply: the limit state curves around the origin almost as tightly as a "
        "sphere; use --method auto"
    )


METHOD = register_method(Method("sorm", "second-order reliability method", rank=3, solve=solve))
