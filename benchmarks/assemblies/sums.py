"""Sums and products of independent contributions, compared with a limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.special import ndtr, ndtri

from .convolution import upper_tail
from .distributions import STANDARD, UNIFORM, declared, nodes, normal, rounded
from .problem import Problem, numbered

STEP = 1e-3
ERROR = 3e-4  # Of Pf, from a comparison with finer grids.


@dataclass(frozen=True)
class Contribution:
    """A part of a sum. `terms` gives its distribution as `upper_tail` takes it."""

    variables: dict
    formula: str
    terms: Callable[[], list]


@dataclass(frozen=True)
class Switch:
    """A rare event: a condition on one variable, with {} for its name."""

    dist: dict
    condition: str
    probability: float


def low_uniform(probability):
    return Switch(UNIFORM, f"{{}} < {probability}", probability)


def high_uniform(probability):
    return Switch(UNIFORM, f"{{}} > 1 - {probability}", probability)


def high_normal(probability):
    level = rounded(-ndtri(probability))
    return Switch(STANDARD, f"{{}} > {level}", ndtr(-level))


def weak_barrier(probability):
    level = rounded(50 + 4 * ndtri(probability))
    return Switch(normal(50, 4), f"{{}} < {level}", ndtr((level - 50) / 4))


def total(contributions, relation, limit):
    """Fails if the sum is above a resistance R (">"), or below a load S ("<")."""
    sign = 1 if relation == ">" else -1
    variables, name = declared("R" if sign > 0 else "S", limit)

    def reference():
        values, weights = nodes(limit, STEP)
        terms = [(sign * x, w, count) for part in contributions for x, w, count in part.terms()]
        return upper_tail([*terms, (-sign * values, weights, 1)])

    return Problem(
        {key: dist for part in contributions for key, dist in part.variables.items()} | variables,
        {"g": f"{' + '.join(part.formula for part in contributions)} {relation} {name}"},
        reference,
        ERROR,
    )


def plain(dists):
    """x0 + x1 + ..."""

    def terms():
        if all(dist["dist"] == "normal" for dist in dists):
            std = math.hypot(*(dist["std"] for dist in dists))
            return [(*nodes(normal(sum(dist["mean"] for dist in dists), std), STEP), 1)]
        return [(*nodes(dist, STEP), len(list(run))) for dist, run in groupby(dists)]

    variables = numbered("x", dists)
    return Contribution(variables, " + ".join(variables), terms)


def heavy_tail(dist):
    return Contribution({"h": dist}, "h", lambda: [(*nodes(dist, STEP), 1)])


def resonance(natural, forcing, static, loss):
    """The amplitude of a forced oscillator with a random natural frequency. `loss` is 2ζ."""

    def terms():
        frequencies, weights = nodes(natural, STEP)
        ratio = forcing / frequencies
        return [(static / np.hypot(1 - ratio**2, loss * ratio), weights, 1)]

    formula = f"{static}/sqrt((1 - ({forcing}/fn)^2)^2 + ({loss}*{forcing}/fn)^2)"
    return Contribution({"fn": natural}, formula, terms)


def accidents(count, barriers, load, shared=True, nested=False):
    """Accidental loads. Each acts only if all of its own barriers, which are switches, fail."""
    chance = math.prod(barrier.probability for barrier in barriers)
    variables = {"A": load} if shared else numbered("A", [load] * count)
    named = list(zip("uvw", barriers, strict=False))
    for letter, barrier in named:
        variables |= numbered(letter, [barrier.dist] * count)

    def accident(i):
        conditions = [barrier.condition.format(f"{letter}{i}") for letter, barrier in named]
        formula = "A" if shared else f"A{i}"
        for condition in reversed(conditions) if nested else [" and ".join(conditions)]:
            formula = f"where({condition}, {formula}, 0)"
        return formula

    def terms():
        if not shared:
            return [(*_or_zero(load, chance, 1 - chance), count)]
        values, weights = nodes(load, 10 * STEP)
        acting = range(count + 1)
        binomial = [math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in acting]
        return [(np.outer(acting, values).ravel(), np.outer(binomial, weights).ravel(), 1)]

    return Contribution(variables, " + ".join(map(accident, range(count))), terms)


def missing_parts(count, strength, missing):
    """The strength of parts that share a load. A part carries nothing if its switch is on."""
    return Contribution(
        numbered("r", [strength] * count) | numbered("u", [missing.dist] * count),
        " + ".join(f"where({missing.condition.format(f'u{i}')}, 0, r{i})" for i in range(count)),
        lambda: [(*_or_zero(strength, 1 - missing.probability, missing.probability), count)],
    )


def product(factors, level):
    """Fails if a product is above the level. A factor is (distribution, exponent)."""

    def reference():
        terms = [(np.array([-math.log(level)]), np.ones(1), 1)]
        for (dist, exponent), run in groupby(factors):
            values, weights = nodes(dist, STEP)
            terms.append((exponent * np.log(values), weights, len(list(run))))
        return upper_tail(terms)

    formula = " * ".join(
        f"x{i}" if exponent == 1 else f"x{i}^({exponent})"
        for i, (_, exponent) in enumerate(factors)
    )
    variables = numbered("x", [dist for dist, _ in factors])
    return Problem(variables, {"g": f"{formula} > {level}"}, reference, ERROR)


def _or_zero(dist, present, absent):
    """The nodes of a variable that is zero with the probability `absent`."""
    values, weights = nodes(dist, STEP)
    return np.append(values, 0), np.append(present * weights, absent)
