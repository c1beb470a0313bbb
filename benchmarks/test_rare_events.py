"""A bare run on problems with known answers: is it right, and how soon does it reach 1 %?"""

import statistics
import time

import pytest

import pfail
from problems import HARD, PUBLIC

ROUNDS = 3
# OpenTURNS runs with this many samples a level. Its time is then scaled to a cov of 1 % by the
# square of the cov that it reports, as its cost is linear in the samples.
PER_LEVEL = 20_000


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def solve(problem, model, seed):
    result, seconds = timed(pfail.run, model, seed=seed, threads=2)
    assert result.cov <= 0.01 and problem.standard_errors(result) < 4
    return result, seconds


def test_the_public_problems_beside_openturns(record):
    import peers

    peers.ot.TBB.SetThreadsNumber(2)
    times, leads = [], []
    for name, problem in PUBLIC.items():
        model, ours, ratios = problem.model(), [], []
        pfail.run(model, seed=0)
        for seed in range(1, ROUNDS + 1):
            result, seconds = solve(problem, model, seed)
            (_, cov), theirs = timed(peers.openturns_subset, problem, PER_LEVEL)
            ours.append(seconds)
            ratios.append(theirs * (cov / 0.01) ** 2 / seconds)
        times.append(statistics.median(ours))
        leads.append(statistics.median(ratios))
        found = f"{name}: {problem.pf:.3g} by {result.method}, {result.pf / problem.pf - 1:+.1%}"
        record("Time to 1 %, and lead on OpenTURNS", found, f"{times[-1]:.2f} s, {leads[-1]:.3g}×")
    lead = statistics.geometric_mean(leads)
    record("Public problems", "median time", f"{statistics.median(times):.2f} s")
    record("Public problems", "longest time", f"{max(times):.2f} s")
    record("Public problems", "OpenTURNS' subset simulation, geometric mean", f"{lead:.3g}×")
    assert statistics.median(times) < 0.5 and max(times) < 10 and lead >= 10


@pytest.mark.parametrize("name", HARD)
def test_a_hard_problem(name, record):
    problem = HARD[name]
    model = problem.model()
    pfail.run(model, seed=0, cov=0.1)
    result, seconds = solve(problem, model, 1)
    found = f"{name}: {problem.pf:.3g} by {result.method}, {result.pf / problem.pf - 1:+.1%}"
    record("Hard problems", found + ", with a warning" * bool(result.warnings), f"{seconds:.2f} s")
