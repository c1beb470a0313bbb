"""Does each method's 95 % interval hold the truth? 200 seeds on problems with exact answers."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from problems import HARD, PUBLIC

SEEDS = 200
PROBLEMS = PUBLIC | HARD
RARE = ["four_corners", "misleading_slopes", "thin_ring", "needle", "waves", "sphere_10", "unused"]
# The methods that sample the population itself need problems on which they can see a failure.
COMMON = ["RP14", "RP31", "RP53", "RP54", "RP55", "RP75", "four_branch_7"]
STUDIES = {
    "mc": (COMMON, {"samples": 200_000}),
    "lhs": (COMMON, {"samples": 200_000}),
    "sobol": (COMMON, {"samples": 200_000}),
    "is": (RARE, {"cov": 0.03}),
    "subset": (RARE, {"cov": 0.05}),
    "auto": (RARE, {}),
}


@pytest.mark.parametrize("method", STUDIES)
def test_intervals_hold_the_truth_nine_times_in_ten(method, record):
    names, options = STUDIES[method]
    # Seeds of its own for each method, or auto would repeat the runs of the method that it picks.
    first = list(STUDIES).index(method) * SEEDS
    seeds = range(first, first + SEEDS)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        jobs = [pool.submit(PROBLEMS[name].coverage, method, seeds, options) for name in names]
    for name, job in zip(names, jobs, strict=True):
        record(f"Coverage by {method}", name, f"{job.result():.1%}")
    assert min(job.result() for job in jobs) >= 0.9
