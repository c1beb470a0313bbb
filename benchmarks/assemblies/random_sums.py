"""Random sums and products. Each function takes a random generator, a size and a Pf."""

import math

from . import sums
from .distributions import exp_normal, gumbel, lognormal, normal, quantile, rounded, scaled, weibull
from .draws import fitted, load, log_uniform, shares, solve, strength

SWITCHES = [sums.low_uniform, sums.high_uniform, sums.high_normal, sums.weak_barrier]


def service_load(rng, size, pf, mechanisms):
    """A sum of ordinary loads, and rare mechanisms that add to it. Each has its share of Pf."""
    unit = log_uniform(rng, 0.01, 1e5)
    count = max(2, size - 2 - size // 3 * (barriers in mechanisms))
    spread = rng.uniform(0.08, 0.3) * math.sqrt(count)
    if rng.random() < 0.25:
        loads = [rng.choice([lognormal, gumbel])(1, round(min(spread, 0.4), 2))] * count
    else:
        unlike = rng.choice([1, 3])
        loads = [
            scaled(normal(1, spread), log_uniform(rng, 1 / unlike, unlike)) for _ in range(count)
        ]
    ordinary = sums.plain([scaled(dist, unit / count) for dist in loads])
    resistance = rng.choice([1, normal(1, log_uniform(rng, 0.01, 0.04)), lognormal(1, 0.03)])

    def against(parts, level):
        return sums.total(parts, ">", scaled(resistance, level))

    ordinary_pf, *rare_pfs = (share * pf for share in shares(rng, 1 + len(mechanisms)))
    level = solve(lambda level: against([ordinary], level), ordinary_pf, unit, 10 * unit)
    margin = level - sum(dist["mean"] for dist in ordinary.variables.values())

    def sized(mechanism, rare_pf):
        build, *bounds = mechanism(rng, size, rare_pf, margin)

        def alone(parameter):
            # Without its usual value, which only adds to the ordinary loads.
            part, usual = build(parameter)
            return against([ordinary, part], level + usual)

        return build(solve(alone, ordinary_pf + rare_pf, *bounds))

    rare, usual = zip(*map(sized, mechanisms, rare_pfs), strict=True)
    parts = rng.sample([ordinary, *rare], 1 + len(rare))
    level += sum(usual)
    return fitted(lambda level: against(parts, level), pf, level - margin / 4, level + margin / 2)


# A mechanism returns a function of one parameter, and the bounds of that parameter. The function
# gives a contribution and its usual value.


def barriers(rng, size, pf, margin):
    depth = rng.randint(1, 3)
    count = rng.randint(1, max(1, min(12, size // (3 * depth))))
    least = min(max(2 * pf / count, 1e-7**depth), 0.05)
    chance = log_uniform(rng, least, max(least, min(1e4 * least, 0.01)))
    kinds = rng.choice([[rng.choice(SWITCHES)] * depth, rng.choices(SWITCHES, k=depth)])
    switches = [kind(float(f"{chance ** (1 / depth):.3g}")) for kind in kinds]
    dist, shared, nested = load(rng, 0.1, 0.3), rng.random() < 0.5, rng.random() < 0.3

    def build(mean):
        return sums.accidents(count, switches, scaled(dist, mean), shared, nested), 0

    return build, margin / 50, 3 * margin


def heavy_tail(rng, size, pf, margin):
    dist = rng.choice(
        [exp_normal(0, log_uniform(rng, 0.9, 1.8)), weibull(log_uniform(rng, 0.3, 0.6), 1)]
    )

    def build(scale):
        return sums.heavy_tail(scaled(dist, scale)), scale * quantile(dist, 0)

    return build, margin * 1e-7, margin / 3


def resonance(rng, size, pf, margin):
    natural = lognormal(log_uniform(rng, 10, 1000), log_uniform(rng, 0.03, 0.08))
    loss, side = log_uniform(rng, 0.004, 0.04), rng.choice([-1, 1])
    static = rounded(loss * margin * log_uniform(rng, 0.6, 3))

    def build(distance):
        forcing = rounded(quantile(natural, side * distance))
        ratio = forcing / quantile(natural, 0)
        usual = static / math.hypot(1 - ratio**2, loss * ratio)
        return sums.resonance(natural, forcing, static, loss), usual

    return build, 2, 8


def missing_parts(rng, size, pf):
    count, unit = min(max(3, size // 2), 60), log_uniform(rng, 0.01, 1e5)
    part, demand = scaled(strength(rng, 0.03, 0.12), unit), load(rng, 0.02, 0.1)
    switch = rng.choice(SWITCHES)

    def build(chance, mean):
        parts = sums.missing_parts(count, part, switch(chance))
        return sums.total([parts], "<", scaled(demand, mean))

    bounds = count * unit / 50, count * unit
    # The chance that all parts are missing must stay below Pf.
    chance = min(log_uniform(rng, 1e-5, 1e-2), rounded((pf / 10) ** (1 / count)))
    if rng.random() < 0.5:  # The complete assembly has a share of Pf too.
        mean = solve(lambda mean: build(1e-20, mean), shares(rng, 2)[0] * pf, *bounds)
        chance = solve(lambda chance: build(chance, mean), pf, 1e-7, 0.05)
    return fitted(lambda mean: build(chance, mean), pf, *bounds)


def skewed_sum(rng, size, pf):
    unit = log_uniform(rng, 0.01, 1e3)

    def term():
        choices = [
            exp_normal(0, log_uniform(rng, 0.15, 0.5)),
            exp_normal(0, log_uniform(rng, 0.5, 1.2)),
            weibull(log_uniform(rng, 0.5, 2), 1),
            gumbel(1, log_uniform(rng, 0.15, 0.5)),
            {"dist": "exponential", "mean": 1},
        ]
        return scaled(rng.choices(choices, [2, 4, 2, 1, 1])[0], unit * log_uniform(rng, 0.5, 2))

    others = rng.choice([0, 0, rng.randint(1, size // 2)])
    terms = sums.plain([term()] * (size - others) + [term()] * others)
    resistance = rng.choice([1, 1, normal(1, log_uniform(rng, 0.03, 0.11)), lognormal(1, 0.1)])
    return fitted(
        lambda level: sums.total([terms], ">", scaled(resistance, level)),
        pf,
        size * unit / 2,
        (10 * size + 3e4) * unit,
    )


def product(rng, size, pf):
    """Loads and correction factors over strengths and dimensions."""
    size = min(size, 60)
    band = log_uniform(rng, 0.03, 0.3)
    tolerance = {"dist": "uniform", "low": rounded(1 - band), "high": rounded(1 + band)}
    kinds = [
        (lognormal(1, log_uniform(rng, 0.05, 0.3)), rng.choice([1, 1, 2, 0.5])),
        (weibull(log_uniform(rng, 5, 25), 1), -1),
        (gumbel(1, log_uniform(rng, 0.05, 0.2)), 1),
        (tolerance, rng.choice([1, -1, -3])),
    ]
    chosen = [0, *sorted(rng.choices(range(4), [rng.random() ** 2 for _ in kinds], k=size - 1))]
    return fitted(lambda level: sums.product([kinds[i] for i in chosen], level), pf, 1e-3, 1e20)
