"""How β changes with each variable's mean and standard deviation.

A variable is shifted and stretched. A lognormal or a two-parameter Weibull one is scaled and raised
to a power instead, which keeps it in its family. The copula stays as it is.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pfail.analyses.common_random_numbers import CommonRandomNumbers
from pfail.analyses.runner import analytic_beta
from pfail.execution import Threads
from pfail.methods.common.intervals import jackknife
from pfail.methods.importance.sampler import CHUNK
from pfail.methods.registry import is_analytic
from pfail.model import Model, Node, Parameter, ParameterSets, Variable, graph, like, make, node_of
from pfail.model.distribution import GRID_WEIGHTS
from pfail.model.model import copula_of, given_of, overrides_of, with_si_values
from pfail.options import Options
from pfail.results import BETA_LIMIT, bounded_beta

# The first steps of the mean and of the std, in stds, and the largest change of β in a step.
_STEPS, _BETA_STEP = (0.06, 0.02), 0.12
# With a second difference under this share of the first, the slope is off by about 0.3 %.
_CURVATURE = 0.05
_COV, _NANOSECONDS, _FEWEST_CHUNKS = 0.002, 3e9, 8


def beta_derivatives(
    model: Model, names: Sequence[str], options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """dβ/dmean and dβ/dstd of each variable, times its std; and their intervals' half-widths."""
    moved, adjusters = _adjustable(model, names)
    steps = np.tile(_STEPS, len(names))

    def points(steps: np.ndarray) -> ParameterSets:
        moves = np.column_stack([0 * steps, np.diag(steps), -np.diag(steps)])
        return ParameterSets(moved, dict(zip(adjusters, moves, strict=True)))

    if is_analytic(options.method):
        found, _ = _differences(lambda s: _solved(points(s), options), steps / 10)
        return found.reshape(-1, 2), np.full((len(names), 2), np.nan)
    threads = Threads(options.threads)
    sampler = CommonRandomNumbers(model, node_of(model.system), options.seed or 0, threads)

    def chunks(steps: np.ndarray, samples: int) -> np.ndarray:
        return sampler.weigh(points(steps), samples, node_of(moved.system))[0]

    _, steps = _differences(lambda s: bounded_beta(chunks(s, CHUNK).mean(axis=0)), steps)
    samples = sampler.samples_for(min(options.cov or _COV, _COV), _NANOSECONDS / len(names))
    pfs = chunks(steps, max(samples, _FEWEST_CHUNKS * CHUNK))
    found, half = jackknife(pfs, lambda pf: _slope(bounded_beta(pf), steps))
    return found.reshape(-1, 2), half.reshape(-1, 2)


def _differences(
    betas: Callable[[np.ndarray], np.ndarray], steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes and their steps. Near a distribution's bound, the steps must be far shorter."""
    for _ in range(8):
        found = _slope(values := betas(steps), steps)
        change, curvature = abs(found) * steps, abs(sum(np.split(values[1:], 2)) / 2 - values[0])
        curved = (change > _BETA_STEP / 8) & (curvature > _CURVATURE * change)
        excess = np.maximum(np.nan_to_num(change / _BETA_STEP, nan=5.0), 1.01 * curved)
        if (excess <= 1).all():
            break
        steps = np.where(excess > 1, steps / excess / 2, steps)
    return found, steps


def _slope(betas: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """From β at the centre, then a step ahead in each parameter, then a step behind."""
    ahead, behind = np.split(np.where(abs(betas) < BETA_LIMIT, betas, np.nan)[..., 1:], 2, axis=-1)
    return (ahead - behind) / (2 * steps)


def _solved(points: ParameterSets, options: Options) -> np.ndarray:
    return np.array([analytic_beta(points.model_at(k), options) for k in range(points.count)])


def _adjustable(model: Model, names: Sequence[str]) -> tuple[Model, list[str]]:
    """The model with two more parameters for each of these variables, and their names."""
    adjusters, swaps = [], {}
    for number, name in enumerate(names):
        shift, stretch = (Parameter(f"_pfail_{use}_{number}", 0.0) for use in ("mean", "std"))
        variable = model.variables[name]
        swaps[node_of(variable)] = _moved(model, variable, node_of(shift), node_of(stretch))
        adjusters += [shift, stretch]
    conditions = [model.system, *model.failure.values()]
    nodes = graph.rewrite([node_of(condition) for condition in conditions], swaps)
    system, *modes = (like(*pair) for pair in zip(conditions, nodes, strict=True))
    moved = Model(
        dict(zip(model.failure, modes, strict=True)),
        system=system,
        correlation=copula_of(model).pairs,
        symbols=[*model.parameters.values(), *model.variables.values(), *adjusters],
    )
    return with_si_values(moved, overrides_of(model)), [adjuster.name for adjuster in adjusters]


def _moved(model: Model, variable: Variable, shift: Node, stretch: Node) -> Node:
    dist, x = variable.distribution, node_of(variable)
    mean, std = map(float, dist.moments(given_of(model)))
    if not dist.closed_under_powers or dist.bounds or "loc" in dist.arguments:
        return x + shift * std + stretch * (x - mean)
    # x·exp(a + b·ln(x/mean)), with a and b such that the two moments move as they are asked to.
    values = dist.on_grid(given_of(model))
    by_power = np.nan_to_num(values * np.log(np.maximum(values, 1e-300) / mean))
    effects = [
        [mean, by_power @ GRID_WEIGHTS],
        [std, (values - mean) * by_power @ GRID_WEIGHTS / std],
    ]
    a, b = (shift * p + stretch * q for p, q in (std * np.linalg.inv(effects)).tolist())
    return x * make("exp", a + b * make("log", x / mean))
