"""Random systems and processes. Each function takes a random generator, a size and a Pf."""

import math

from . import gaussian, redundancy
from .distributions import log_moments, lognormal, rounded, scaled, weibull
from .draws import fitted, load, log_uniform, shares, solve, strength


def weakest_link(rng, size, pf):
    form = rng.choice(["extreme", "extreme", "margins", "or", "modes"])
    return _parts_under_one_limit(rng, size, pf, 1, form)


def k_of_n(rng, size, pf):
    k = rng.randint(2, max(2, min(8, size // 2)))
    return _parts_under_one_limit(rng, size, pf, k, rng.choice(["at_least", "at_least", "count"]))


def _parts_under_one_limit(rng, size, pf, k, form):
    """The parts are alike, graded, or alike but for a few that have their own share of Pf."""
    relation, unit = rng.choice("<<>"), log_uniform(rng, 0.01, 1e5)
    draw_part, draw_limit = (strength, load) if relation == "<" else (load, strength)
    limit = scaled(rng.choice([1, draw_limit(rng, 0.04, 0.12)]), unit)
    layout = rng.choice(["alike", "graded", "odd", "odd"])

    def group(count, group_pf):
        dist = draw_part(rng)

        def alone(scale):
            return redundancy.k_of_n(k, [scaled(dist, scale)] * max(count, k), relation, limit)

        return [scaled(dist, solve(alone, group_pf, unit / 100, unit * 1000))] * count

    if layout == "odd":
        odd = min(rng.randint(k, k + 2), size // 2)
        counts = [odd, size - odd] if size < 20 or rng.random() < 0.6 else [1, odd, size - odd - 1]
        groups = zip(counts, shares(rng, len(counts)), strict=True)
        parts = [part for count, share in groups for part in group(count, share * pf)]
        rng.shuffle(parts)
    else:
        parts = group(size, pf)
    if layout == "graded":
        span = log_uniform(rng, 1.05, 1.5)
        parts = [scaled(part, span ** (i / size - 0.5)) for i, part in enumerate(parts)]
    return fitted(
        lambda scale: redundancy.k_of_n(k, parts, relation, scaled(limit, scale), form),
        pf,
        0.4,
        2.5,
    )


def daniels(rng, size, pf):
    count, unit = min(size, rng.randint(15, 30)), log_uniform(rng, 0.01, 1e3)
    fibre = rng.choice(
        [weibull(log_uniform(rng, 3, 12), 1), lognormal(1, log_uniform(rng, 0.1, 0.3))]
    )
    demand = rng.choice([1, load(rng, 0.03, 0.08)])
    return fitted(
        lambda mean: redundancy.daniels(count, scaled(fibre, unit), scaled(demand, mean)),
        pf,
        count * unit / 100,
        count * unit,
    )


def first_passage(rng, size, pf):
    two_sided = rng.random() < 0.6
    if rng.random() < 0.6:
        memory = rounded(1 - log_uniform(rng, 0.02, 0.5))
        return fitted(
            lambda level: gaussian.first_passage(size, memory, level, two_sided), pf, 1, 45
        )
    # Equal loadings, or those of a mode shape, which change sign.
    peak, half_waves = log_uniform(rng, 0.4, 3), rng.choice([0, 0, 1, 2, 3])
    loadings = [round(peak * math.cos(math.pi * half_waves * i / size), 3) for i in range(size)]
    return fitted(lambda level: gaussian.common_factor(loadings, level, two_sided), pf, 1, 30)


def waves(rng, size, pf):
    unit, unlike = log_uniform(rng, 0.01, 100), rng.choice([1, 3])
    scales = [log_uniform(rng, unit / unlike, unit * unlike) for _ in range(max(2, size // 2))]
    form, std = rng.choice(["crest", "crest", "either_side", "resultant"]), math.hypot(*scales)
    return fitted(lambda level: gaussian.waves(scales, level, form), pf, std, 9 * std)


def correlated(rng, size, pf):
    cov = log_uniform(rng, 0.1, 0.4)
    if rng.random() < 0.4:
        demand = lognormal(100, rounded(cov * rng.uniform(0.85, 1.15)))
        rho = rounded(1 - log_uniform(rng, 0.002, 0.1))
        return fitted(
            lambda mean: gaussian.correlated_pair(lognormal(mean, cov), demand, rho), pf, 100, 1000
        )
    count, dist = min(size, 30), lognormal(2, cov)
    length, (mean, std) = log_uniform(rng, 2, 40), log_moments(dist)
    return fitted(
        lambda level: gaussian.correlated_field(count, dist, length, level),
        pf,
        count * mean,
        count * (mean + 8 * std),
    )
