"""Writes the folders beside this file.

They stand for users' folders, which every later release must open and resume. So this records how
they were made. Never run it to make test_format.py pass: a new format gets folders of its own.
"""

import shutil
from pathlib import Path

import pfail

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


def main():
    scenario, small = pfail.loads(SCENARIO), {"samples": 40, "keep": "all"}
    runs = {
        "scenario": (scenario, "mc", 12, small),
        "python": (python_model(), "mc", 12, small),
        "lhs": (scenario, "lhs", 12, {"samples": 4096}),
        "sobol": (scenario, "sobol", 12, {"samples": 4096}),
        "is": (scenario, "is", 18, {"samples": 2**17}),
    }
    for name, (model, method, rating, options) in runs.items():
        folder = Path(__file__).with_name(name)
        shutil.rmtree(folder, ignore_errors=True)
        pfail.run(model, method, seed=1, parameters={"rating": rating}, out=folder, **options)
        (folder / ".lock").unlink(missing_ok=True)


if __name__ == "__main__":
    main()
