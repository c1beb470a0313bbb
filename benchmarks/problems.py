"""Reliability problems with known answers, for the benchmarks and the tests.

PUBLIC are from the literature. HARD are our own, each built to trap some method, with an answer in
closed form or by one-dimensional quadrature.
"""

import json
import math
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

import pfail

STANDARD = {"dist": "normal", "mean": 0, "std": 1}


@dataclass(frozen=True)
class Problem:
    variables: dict
    g: str
    pf: float
    pf_cov: float = 0.0

    def model(self):
        lines = [
            f"{name} = {{ {', '.join(f'{k} = {json.dumps(v)}' for k, v in dist.items())} }}"
            for name, dist in self.variables.items()
        ]
        return pfail.loads("\n".join(["[variables]", *lines, "[failure]", f'g = "({self.g}) < 0"']))

    def standard_errors(self, result):
        """How far a sampled result is from the answer."""
        return abs(result.pf / self.pf - 1) / math.hypot(result.cov, self.pf_cov)

    def coverage(self, method, seeds, options):
        """The share of the runs whose interval holds the answer."""
        assert not self.pf_cov
        model = self.model()
        runs = (pfail.run(model, method, seed=seed, threads=1, **options) for seed in seeds)
        return sum(run.interval[0] <= self.pf <= run.interval[1] for run in runs) / len(seeds)


def many(count, dist=STANDARD):
    return {f"x{i}": dist for i in range(1, count + 1)}


def over(template, first, last, joint=" + "):
    return joint.join(template.format(i) for i in range(first, last + 1))


def expectation(function, low=-12.0, high=12.0):
    """Of a function of one standard normal variable."""
    edges = np.linspace(low, high, 49)

    def weighted(x):
        return function(x) * math.exp(-x * x / 2) / math.sqrt(math.tau)

    return sum(integrate.quad(weighted, *edges[i : i + 2], epsabs=0)[0] for i in range(48))


def either(*pfs):
    return -math.expm1(sum(math.log1p(-pf) for pf in pfs))


def _public():
    for name, entry in tomllib.loads((Path(__file__).parent / "problems.toml").read_text()).items():
        variables = entry["variables"]
        if ".." in (key := next(iter(variables))):
            variables = many(int(key.split("..")[1]), variables[key])
        yield name, Problem(variables, entry["g"], entry["pf"], entry.get("pf_cov", 0.0))


def _product_tail(level):
    return 2 * expectation(lambda x: ndtr(-level / x), 1e-9, 14)


PUBLIC = dict(_public())
HARD = {
    "two_sides": Problem(many(2), "5.5 - abs(x1)", 2 * ndtr(-5.5)),
    "four_corners": Problem(many(2), "12.5 - abs(x1*x2)", 2 * _product_tail(12.5)),
    "four_smooth_corners": Problem(many(2), "400 - x1**2*x2**2", 2 * _product_tail(20)),
    "misleading_slopes": Problem(
        many(2),
        "min(where(x1 <= 3.5, 0.85 - 0.1*x1, 5 - x1), where(x2 <= 2, 2.3 - x2, 0.6 - 0.1*x2))",
        either(ndtr(-5), ndtr(-6)),
    ),
    "hidden_by_scale": Problem(
        many(2), "min(1e-6*(6.5 - x1), 1e6*(5 - x2))", either(ndtr(-6.5), ndtr(-5))
    ),
    "step": Problem(many(3), "where(x1 + x2 > 7.5, -1, 1)", ndtr(-7.5 / math.sqrt(2))),
    "plateau": Problem(
        many(2),
        "1 - max(x1 - 4.5, 0) * (1 + x2**2)",
        expectation(lambda y: ndtr(-4.5 - 1 / (1 + y * y))),
    ),
    "thin_slab": Problem(
        many(3), "abs(x1 + x2 - 5) - 1e-4", ndtr(-4.9999 / 2**0.5) - ndtr(-5.0001 / 2**0.5)
    ),
    "thin_ring": Problem(
        many(2), "(x1**2 + x2**2 - 20)**2 - 1e-4", math.exp(-9.995) - math.exp(-10.005)
    ),
    "small_ball": Problem(
        many(3), "(x1 - 3)**2 + (x2 - 2)**2 + x3**2 - 0.01", stats.ncx2.cdf(0.01, 3, 13)
    ),
    "needle": Problem(
        many(2), "5 - x2 + 256*x1**4", expectation(lambda x: ndtr(-5 - 256 * x**4), -1, 1)
    ),
    "blind_spot": Problem(
        many(2),
        "(6 - x1) * (1 - 2*exp(-((x1 + 3)**2 + (x2 + 3)**2) / 0.02))",
        ndtr(-6) + stats.ncx2.cdf(0.02 * math.log(2), 2, 18),
    ),
    "wedge": Problem(many(2), "max(3.5 - x1, 3.5 - x2)", ndtr(-3.5) ** 2),
    "concave": Problem(many(2), "8 - x2 - 0.3*x1**2", expectation(lambda x: ndtr(0.3 * x * x - 8))),
    "waves": Problem(
        many(2), "6 - x2 + sin(5*x1)", expectation(lambda x: ndtr(-6 - math.sin(5 * x)))
    ),
    "sphere_10": Problem(many(10), f"60 - ({over('x{}**2', 1, 10)})", stats.chi2.sf(60, 10)),
    "sphere_100": Problem(many(100), f"200 - ({over('x{}**2', 1, 100)})", stats.chi2.sf(200, 100)),
    "plane_100": Problem(many(100), f"70 - ({over('x{}', 1, 100)})", ndtr(-7)),
    "two_planes_100": Problem(
        many(100), f"3000 - ({over('x{}', 1, 100)})**2", 2 * ndtr(-(30**0.5))
    ),
    "paraboloid_100": Problem(
        many(100),
        f"0.1*({over('x{}**2', 2, 100)}) - 1.5 - x1",
        expectation(lambda x: stats.chi2.cdf(10 * (x + 1.5), 99)),
    ),
    "weakest_of_50": Problem(
        many(50), f"6 - max({over('x{}', 1, 50, ', ')})", either(*[ndtr(-6)] * 50)
    ),
    # The same without its kinks. The other terms add under 0.01 % to each region's probability.
    "smooth_30_regions": Problem(
        many(30), f"exp(120) - ({over('exp(20*x{})', 1, 30)})", either(*[ndtr(-6)] * 30)
    ),
    "all_of_12": Problem(many(12), f"1 - min({over('x{}', 1, 12, ', ')})", ndtr(-1) ** 12),
    "small_sum": Problem(
        many(20, {"dist": "exponential", "mean": 1}),
        f"{over('x{}', 1, 20)} - 3.5",
        stats.gamma.cdf(3.5, 20),
    ),
    "large_sum": Problem(
        many(20, {"dist": "exponential", "mean": 1}),
        f"60 - ({over('x{}', 1, 20)})",
        stats.gamma.sf(60, 20),
    ),
    "cube_corner": Problem(
        many(5, {"dist": "uniform", "low": 0, "high": 1}),
        f"{over('x{}', 1, 5)} - 0.02",
        0.02**5 / 120,
    ),
    "unused": Problem(many(40), "5 - x7", ndtr(-5)),
    "tiny_and_huge": Problem(
        {
            "a": {"dist": "normal", "mean": 9e-19, "std": 1e-19},
            "b": {"dist": "normal", "mean": 1e11, "std": 1e10},
        },
        "a - b * 1e-30",
        ndtr(-8 / math.sqrt(1.01)),
    ),
    "pole": Problem(
        {"x": {"dist": "normal", "mean": 5, "std": 1}}, "4 - 1/x", ndtr(-4.75) - ndtr(-5)
    ),
}
