"""Wrote the folders and pickles beside this file, with pfail 0.1.0.

They stand for users' files, which every later release must open. This script records how they were
made, and writes only what is missing. Never delete one to make a test pass: a new format gets
folders of its own.
"""

import contextlib
import pickle
from pathlib import Path

from scipy import stats

import pfail
from pfail import elements

HERE = Path(__file__).parent
SCENARIO = """\
format = 1
title = "Hook"
[parameters]
rating = "11 kN"
[variables]
load = { dist = "weibull", mean = "10 kN", cov = 0.2 }
strength = { dist = "normal", mean = "rating", std = "1 kN" }
[derived]
usage = "load / strength"
[failure]
overload = "load > strength"
"""


def python_model():
    load = pfail.Variable("load", pfail.Weibull(mean="10 kN", cov=0.2))
    strength = pfail.Variable("strength", pfail.Normal(pfail.Parameter("rating", "11 kN"), "1 kN"))
    return pfail.Model(
        {"overload": load > strength}, derived={"usage": load / strength}, title="Hook"
    )


def doubled(x):
    return 2 * x


def model_with_code():
    """Every distribution, an element, a correlation, and Python code that no folder can hold."""
    distributions = [
        pfail.Normal(10, cov=0.1, truncate=(8, 13)),
        pfail.Lognormal(log_mean=1, log_std=0.1),
        pfail.Tolerance(9, 11),
        pfail.Uniform(1, 2),
        pfail.Triangular(1, 2, 4),
        pfail.Rayleigh(mean=2),
        pfail.Phase(),
        pfail.Gumbel(5, cov=0.1),
        pfail.Weibull(shape=2, scale=3, loc=1),
        pfail.Exponential(1),
        stats.gamma(2, scale=0.5),
    ]
    x = [pfail.Variable(f"x{k}", each) for k, each in enumerate(distributions)]
    fit = pfail.Variable("fit", elements.Fit(elements.FitParameter("kind", "H7/s6"), "50 mm"))
    torque = pfail.Variable("torque", pfail.Weibull(mean="900 N·m", cov=0.2))
    stress = elements.goodman(elements.torsion_stress(torque, "30 mm"), "50 MPa", "900 MPa")
    wear = elements.wear_depth(x[-1] * "1e-7 mm/km", "1000 km")
    return pfail.Model(
        {"total": pfail.call(doubled, sum(x)) > 90, "loose": fit < "30 µm"},
        derived={"stress": stress, "wear": wear},
        correlation=[(x[1], x[7], 0.3)],
    )


def ctrl_c(*progress):
    raise KeyboardInterrupt


def folders():
    scenario, small = pfail.loads(SCENARIO), {"samples": 40, "keep": "all"}
    two_modes = pfail.loads(SCENARIO + 'crushed = "load > 21 kN"\n')
    ratings = {"rating": "11:14:4"}

    def run(model, method, rating, **options):
        settings = {"rating": rating} if rating else None
        return lambda out: pfail.run(model, method, seed=1, parameters=settings, out=out, **options)

    def sweep(method, vary=ratings, **options):
        return lambda out: pfail.sweep(scenario, vary, method, seed=1, out=out, **options)

    return {
        "scenario": run(scenario, "mc", 12, **small),
        "python": run(python_model(), "mc", 12, **small),
        "code": run(model_with_code(), "mc", None, samples=1000),
        "lhs": run(scenario, "lhs", 12, samples=4096),
        "sobol": run(scenario, "sobol", 12, samples=4096),
        "is": run(scenario, "is", 18, samples=2**17),
        "auto": run(two_modes, "auto", 15),
        "subset": run(scenario, "subset", 18, samples=2**17),
        "form": run(scenario, "form", 18, samples=4096),
        "unfinished": run(scenario, "mc", 12, samples=3 * 2**20, threads=1, progress=ctrl_c),
        "sweep": sweep("mc", samples=4096),
        "hypercube_sweep": sweep("fosm", {"rating": "11:14"}, hypercube=5),
        "unfinished_sweep": sweep("lhs", samples=4096, threads=1, progress=ctrl_c),
    }


def pickled():
    """What the release could pickle. A fit is left out: it holds objects of SciPy's."""
    scenario, samples = pfail.loads(SCENARIO), HERE.parents[2] / "docs" / "samples"
    stored = pfail.open_run(HERE / "scenario")
    return {
        "result": lambda: pfail.run(scenario, "form", seed=1, samples=4096),
        "estimate": lambda: pfail.run(scenario, "form", seed=1, samples=4096).modes["overload"],
        "comparison": lambda: pfail.compare(scenario, seed=1, samples=4096),
        "sensitivity": lambda: pfail.sensitivity(scenario, "form", seed=1, samples=256),
        "allocation": lambda: pfail.allocate(system=0.99, elements=3),
        "rainflow": lambda: pfail.rainflow([0, 3, -1, 2, -4, 1]),
        "sn": lambda: pfail.fit_sn(samples.relative_to(Path.cwd()) / "fatigue_tests.csv"),
        "statistics": stored.given_failure,
        "history": stored.history,
        "histogram": lambda: stored.histogram("load", 3),
        "distribution": lambda: pfail.Weibull(mean=10, cov=0.2, truncate=(8, 20)),
        "targets": lambda: pfail.design("crane_axle", "fosm", seed=1).targets[0],
        "windows": lambda: pfail.design("crane_axle", "fosm", seed=1).windows["d"][0],
        "progress": lambda: pfail.Progress(0.5, 100, 0.01),
    }


def main():
    for name, write in folders().items():
        if not (HERE / name).exists():
            with contextlib.suppress(pfail.Interrupted):
                write(HERE / name)
            (HERE / name / ".lock").unlink(missing_ok=True)
    (HERE / "pickles").mkdir(exist_ok=True)
    for name, make in pickled().items():
        if not (path := HERE / "pickles" / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(make()))


if __name__ == "__main__":
    main()
