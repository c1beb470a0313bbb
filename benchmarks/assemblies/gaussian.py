"""Problems that reduce to normal variables: processes, random waves and correlated lognormals."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr, roots_legendre

from .distributions import STANDARD, log_moments, nodes
from .problem import Problem, numbered

POINTS = 300
_legendre = cache(roots_legendre)


def autoregression(steps, coefficients):
    """The response y of a linear filter to white noise x, from rest."""

    def response(i):
        past = [f"{a}*y{i - lag}" for lag, a in enumerate(coefficients, start=1) if lag <= i]
        return " + ".join([*past, f"x{i}"]).replace("+ -", "- ")

    return numbered("y", map(response, range(steps)))


def peak_above(names, level, two_sided):
    return f"max({', '.join(f'abs({y})' if two_sided else y for y in names)}) > {level}"


def first_passage(steps, memory, level, two_sided):
    """A Markov process, y = memory × the last y + noise, crosses a level."""

    def leaves(mean):
        return ndtr(mean - level) + two_sided * ndtr(-mean - level)

    def reference():
        # The density of the paths that are still safe, on Gauss–Legendre nodes.
        low = -level if two_sided else -8 / math.sqrt(1 - memory**2)
        y, weights = _legendre(POINTS)
        y, weights = low + (level - low) * (y + 1) / 2, weights * (level - low) / 2
        weights = weights / math.sqrt(math.tau)
        transfer = weights[:, None] * np.exp(-np.minimum((y[:, None] - memory * y) ** 2 / 2, 200))
        safe, exits, pf = weights * np.exp(-y * y / 2), leaves(memory * y), leaves(0)
        for _ in range(steps - 1):
            pf += safe @ exits
            safe = transfer @ safe
        return pf

    derived = autoregression(steps, [memory])
    modes = {"g": peak_above(derived, level, two_sided)}
    return Problem(numbered("x", [STANDARD] * steps), modes, reference, derived=derived)


def common_factor(loadings, level, two_sided):
    """The peak of responses y = loading × c + noise, which all depend on one variable c."""

    def reference():
        factor, weights = nodes(STANDARD, 0.02)
        means = np.outer(loadings, factor)
        each = ndtr(means - level) + two_sided * ndtr(-means - level)
        return weights @ -np.expm1(np.log1p(-np.minimum(each, 1 - 1e-16)).sum(axis=0))

    derived = numbered("y", (f"{loading}*c + x{i}" for i, loading in enumerate(loadings)))
    variables = numbered("x", [STANDARD] * len(loadings)) | {"c": STANDARD}
    return Problem(
        variables, {"g": peak_above(derived, level, two_sided)}, reference, derived=derived
    )


def waves(scales, level, form="crest"):
    """Rayleigh amplitudes with random phases. Each amplitude × cos(phase) is normal.

    The "crest" is their sum, "either_side" its absolute value, and "resultant" the length of their
    vector sum, as for the unbalance of a rotor.
    """
    cosines, sines = (
        " + ".join(f"a{i}*{function}(p{i})" for i in range(len(scales)))
        for function in ("cos", "sin")
    )
    beta = level / math.hypot(*scales)
    formula, pf = {
        "crest": (cosines, ndtr(-beta)),
        "either_side": (f"abs({cosines})", 2 * ndtr(-beta)),
        "resultant": (f"hypot({cosines}, {sines})", math.exp(-(beta**2) / 2)),
    }[form]
    amplitudes = numbered("a", ({"dist": "rayleigh", "scale": scale} for scale in scales))
    phases = numbered("p", [{"dist": "phase"}] * len(scales))
    return Problem(amplitudes | phases, {"g": f"{formula} > {level}"}, lambda: pf, 1e-9)


def correlated_pair(resistance, load, correlation):
    """R < S, both lognormal."""
    variables, pairs = {"R": resistance, "S": load}, (("R", "S", correlation),)
    return Problem(
        variables,
        {"g": "R < S"},
        lambda: _log_tail(variables, pairs, [-1, 1], 0),
        1e-9,
        pairs=pairs,
    )


def correlated_field(count, dist, length, level):
    """The sum of the logarithms of lognormals in a row, with the correlation exp(−lag / length)."""
    variables = numbered("x", [dist] * count)
    by_lag = [round(math.exp(-lag / length), 6) for lag in range(count)]
    pairs = tuple((f"x{i}", f"x{j}", by_lag[i - j]) for i in range(count) for j in range(i))
    modes = {"g": f"{' + '.join(f'log({x})' for x in variables)} > {level}"}
    return Problem(
        variables, modes, lambda: _log_tail(variables, pairs, [1] * count, level), 1e-9, pairs=pairs
    )


def _log_tail(variables, pairs, signs, level):
    """P(Σ sign × log x > level). Two logarithms have the covariance log(1 + ρ cov₁ cov₂)."""
    sign = dict(zip(variables, signs, strict=True))
    mean = sum(sign[x] * log_moments(dist)[0] for x, dist in variables.items())
    variance = sum(log_moments(dist)[1] ** 2 for dist in variables.values()) + 2 * sum(
        sign[x] * sign[y] * math.log1p(rho * variables[x]["cov"] * variables[y]["cov"])
        for x, y, rho in pairs
    )
    return ndtr((mean - level) / math.sqrt(variance))
