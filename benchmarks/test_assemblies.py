"""A bare run on assemblies of many parts: the fixed systems for time, fresh problems for trust."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import pytest

import pfail
from assemblies import BLACK_BOX, SYSTEMS, generate

# The search was developed on seeds under 1,000. Whoever tunes it on these must report on others.
FRESH = range(10_000, 10_300)
# Its run compiles pfail's own kernels, which every model shares, and none of a system's.
FIRST_USE = generate(0, "two_mechanisms", size=30)


def whole_run(problem, folder, cache):
    """The result and the seconds of the whole process, with this folder as its kernel cache."""
    (scenario := folder / "scenario.toml").write_text(problem.text)
    command = [sys.executable, "-m", "pfail", "run", scenario, "--json", "--seed=1", "--threads=2"]
    start = time.perf_counter()
    output = subprocess.check_output(command, env=os.environ | {"PFAIL_CACHE": str(cache)})
    return SimpleNamespace(**json.loads(output)), time.perf_counter() - start


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """For each system: its result, and its times as a new model and on a new installation."""
    folder, found = tmp_path_factory.mktemp("systems"), {}
    whole_run(FIRST_USE, folder, folder / "shared")
    for name, problem in SYSTEMS.items():
        result, new_model = whole_run(
            problem, folder, shutil.copytree(folder / "shared", folder / name)
        )
        found[name] = result, new_model, whole_run(problem, folder, folder / f"{name} empty")[1]
    return found


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_is_right_to_one_percent_with_no_warning(name, runs, record):
    problem, (result, *seconds) = SYSTEMS[name], runs[name]
    found = f"{name}: {problem.pf:.3g}, {result.pf / problem.pf - 1:+.1%}"
    record("Systems: a new model; an empty cache", found, "{:.1f} s; {:.1f} s".format(*seconds))
    assert result.cov <= 0.01 and problem.standard_errors(result) < 4 and not result.warnings
    assert max(mode["cov"] for mode in result.modes.values()) <= 0.05
    assert max(seconds) <= 30


@pytest.mark.parametrize(
    "case",
    [
        "a new model",
        pytest.param(
            "an empty cache", marks=pytest.mark.xfail(reason="pfail's own kernels take 2 to 3 s")
        ),
    ],
)
def test_the_median_system_takes_three_seconds(case, runs, record):
    median = statistics.median(run[1 if case == "a new model" else 2] for run in runs.values())
    record("Systems: median time", case, f"{median:.1f} s")
    assert median <= 3


def test_the_regions_inside_a_python_function_are_found():
    result = pfail.run(BLACK_BOX.model(), seed=1, threads=2)
    assert result.cov <= 0.01 and BLACK_BOX.standard_errors(result) < 4 and not result.warnings


def fresh_run(seed):
    problem, start = generate(seed), time.perf_counter()
    result = pfail.run(problem.model(), seed=seed, threads=1)
    return SimpleNamespace(
        name=f"{seed} ({problem.family})",
        seconds=time.perf_counter() - start,
        right=problem.standard_errors(result) <= 4,
        warned=bool(result.warnings),
        covered=result.interval[0] <= problem.pf <= result.interval[1],
        precise=result.cov <= 0.01,
    )


def test_fresh_problems_get_no_confident_wrong_answer(record):
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        runs = list(pool.map(fresh_run, FRESH))
    wrong = [run.name for run in runs if not run.right and not run.warned]
    covered = statistics.mean(run.covered for run in runs)
    precise = statistics.mean(run.precise for run in runs)
    needless = statistics.mean(run.warned for run in runs if run.right)
    seconds = [run.seconds for run in runs]
    for what, value in {
        "over four standard errors off, with no warning": wrong,
        "intervals that hold the truth": f"{covered:.1%}",
        "reach a cov of 1 %": f"{precise:.1%}",
        "right ones that warn": f"{needless:.1%}",
        "with a warning": [run.name for run in runs if run.warned],
        "with a warning, and the truth outside": sum(r.warned and not r.covered for r in runs),
        "median and longest time": f"{statistics.median(seconds):.1f} s, {max(seconds):.0f} s",
    }.items():
        record(f"{len(runs)} fresh problems", what, value)
    assert not wrong and covered >= 0.92 and precise >= 0.95 and needless < 0.1
