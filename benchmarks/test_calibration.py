"""Does each method's 95 % interval hold the truth? 200 seeds on problems with exact answers."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import pfail
from problems import HARD, PUBLIC

SEEDS = 200
PROBLEMS = PUBLIC | HARD
RARE = ["four_corners", "misleading_slopes", "thin_ring", "needle", "waves", "sphere_10", "unused"]
# The methods that sample the population itself need problems on which they can see a failure.
COMMON = ["RP14", "RP24", "RP31", "RP53", "RP55", "RP57", "RP75"]
STUDIES = {
    "mc": (COMMON, {"samples": 200_000}),
    "lhs": (COMMON, {"samples": 200_000}),
    "sobol": (COMMON, {"samples": 200_000}),
    "is": (RARE, {"cov": 0.03}),
    "subset": (RARE, {"cov": 0.05}),
    "auto": (RARE, {}),
}


def coverage(method, name):
    problem, options = PROBLEMS[name], STUDIES[method][1]
    assert not problem.pf_cov
    # Seeds of its own for each method, or auto would repeat the runs of the method that it picks.
    first, model = list(STUDIES).index(method) * SEEDS, problem.model()
    runs = (pfail.run(model, method, seed=first + k, threads=1, **options) for k in range(SEEDS))
    return sum(run.interval[0] <= problem.pf <= run.interval[1] for run in runs) / SEEDS


@pytest.mark.parametrize("method", STUDIES)
def test_intervals_hold_the_truth_nine_times_in_ten(method, record):
    names = STUDIES[method][0]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        shares = list(pool.map(coverage, [method] * len(names), names))
    for name, share in zip(names, shares, strict=True):
        record(f"Coverage by {method}", name, f"{share:.1%}")
    assert min(shares) >= 0.9
