"""Fixed assemblies, each of a kind that is hard for a search for rare failures."""

import math
from dataclasses import replace

from .distributions import STANDARD, exp_normal, gumbel, lognormal, normal, weibull
from .gaussian import autoregression, correlated_field, correlated_pair, peak_above, waves
from .problem import Problem, numbered
from .redundancy import daniels, k_of_n
from .sums import accidents, heavy_tail, low_uniform, missing_parts, plain, resonance, total


def _service_load_and(extra, count, resistance, first):
    """Normal loads that add up to 100 ± 21.8, and one more contribution.

    The variables named in `first` are listed before the others.
    """
    loads = plain([normal(100 / count, math.sqrt(476 / count))] * count)
    problem = total([loads, extra], ">", normal(resistance, 10))
    return replace(problem, variables=dict.fromkeys(first) | problem.variables)


def _barriers(count, barriers, probability, resistance):
    extra = accidents(6, [low_uniform(probability)] * barriers, normal(150, 30))
    return _service_load_and(extra, count, resistance, ["R", "A"])


def _resonance(count, forcing, static, loss, resistance):
    extra = resonance(lognormal(100, 0.05), forcing, static, loss)
    return _service_load_and(extra, count, resistance, ["fn", "R"])


def _overload_or_anchors():
    anchors = k_of_n(3, [normal(133, 10)] * 24, "<", 100)
    overload = math.erfc(5 / math.sqrt(2)) / 2
    return Problem(
        {"R": normal(225, 20), "S": normal(100, 15)} | anchors.variables,
        {"overload": "S > R", "anchors": anchors.modes["g"]},
        lambda: overload + (1 - overload) * anchors.pf,
    )


def _oscillator():
    """The answer is from importance sampling of the union of half-spaces, after Au and Beck."""
    derived = autoregression(200, [1.89023776, -0.98751226])
    modes = {"g": peak_above(derived, 110.3, two_sided=True)}
    return Problem(numbered("x", [STANDARD] * 200), modes, lambda: 3.66747e-7, 0.002, derived)


def _truss():
    """The deflection of 23 bars. The answer is from conditional Monte Carlo with tilted loads."""
    means = {"E1": 2.1e11, "E2": 2.1e11, "A1": 0.002, "A2": 0.001}
    bars = {name: lognormal(mean, 0.1) for name, mean in means.items()}
    chords = "(36*(P0+P5) + 100*(P1+P4) + 140*(P2+P3))/(E1*A1)"
    diagonals = "sqrt(2)*(2*(P0+P5) + 6*(P1+P4) + 10*(P2+P3))/(E2*A2)"
    variables = bars | numbered("P", [gumbel(5e4, 0.15)] * 6)
    return Problem(variables, {"g": f"{chords} + {diagonals} > 0.16"}, lambda: 6.13024e-7, 0.002)


def _weakest(parts, load, form="extreme"):
    return k_of_n(1, parts, "<", load, form)


_BY_FAMILY = {
    "barriers": {
        "barriers_n30_m6": _barriers(30, 2, 1e-4, 232),
        "threebarriers10": _barriers(10, 3, 0.003, 220),
    },
    "missing_parts": {
        "bolts8": total([missing_parts(8, normal(100, 5), low_uniform(1e-4))], "<", normal(504, 28))
    },
    "weakest_link": {
        "chain200": _weakest([weibull(12, 700)] * 200, gumbel(100, 0.1)),
        "pipe300": _weakest([normal(260, 30)] + [normal(131, 5)] * 299, 100),
        "pipe300w": _weakest([normal(125, 5)] + [weibull(10, 850)] * 299, 100),
        "scale_modes200": _weakest(
            [lognormal(round(260 + 0.3 * i, 1), 0.1) for i in range(200)], gumbel(100, 0.1), "modes"
        ),
    },
    "k_of_n": {
        "k2of50": k_of_n(2, [lognormal(260, 0.15)] * 50, "<", normal(100, 8)),
        "k5of40": k_of_n(5, [lognormal(200, 0.15)] * 40, "<", normal(100, 8)),
    },
    "daniels": {"daniels20": daniels(20, weibull(5, 1), 7.5)},
    "first_passage": {"firstpass200": _oscillator()},
    "skewed_sum": {
        "lnsum1000_s025": total([plain([exp_normal(0, 0.25)] * 1000)], ">", 1075),
        "normal_plus_ln100": total([plain([exp_normal(0, 1)] * 100)], ">", normal(730, 100)),
    },
    "heavy_tail": {
        "tail1_of260": _service_load_and(heavy_tail(exp_normal(-2.6, 1.5)), 260, 220, ["h", "R"])
    },
    "resonance": {
        "res_mixed30": _resonance(30, 78, 1.5, 0.01, 224),
        "res_static50": _resonance(50, 79, 0.5, 0.004, 240),
    },
    "waves": {"sea20": waves([1] * 20, 23)},
    "correlated": {
        "corr995": correlated_pair(lognormal(135, 0.3), lognormal(100, 0.35), 0.995),
        "scale_corr200": correlated_field(200, lognormal(1, 0.2), 40, 113.193),
    },
    "product": {"truss23": _truss()},
    "series": {"over_or_3of24": _overload_or_anchors()},
}
SYSTEMS = {
    name: replace(problem, name=name, family=family)
    for family, problems in _BY_FAMILY.items()
    for name, problem in problems.items()
}
