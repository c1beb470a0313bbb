"""The recipes of docs/architecture.md work, when they are followed in a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SCENARIO = """
[parameters]
limit = "4 J"
[variables]
force = { dist = "pareto", scale = "1 kN", shape = 3 }
[derived]
energy = "spring_energy(force, 4 mm)"
[failure]
overload = "energy > limit"
"""


def is_right(result, limit=4):
    """The energy is 2 J for each kN, so Pf = (2 / limit)³."""
    return result["pf"] == pytest.approx((2 / limit) ** 3, rel=4 * result["cov"])


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    root = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "engine", root / "engine")
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    blocks = re.findall(r'^```python title="(.*?)"\n(.*?)^```', page, re.MULTILINE | re.DOTALL)
    for name, code in [
        *blocks,
        ("s.toml", SCENARIO),
    ]:
        with (root / name).open("a", encoding="utf-8") as file:
            file.write(code)
    environment = os.environ | {"PYTHONPATH": f"{root / 'engine'}{os.pathsep}{ROOT / 'kernels'}"}

    def run(*words):
        done = subprocess.run(
            [sys.executable, *words],
            cwd=root,
            env=environment,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def pfail(python):
    return lambda line: json.loads(python("-m", "pfail", *line.split(), "--json"))


def test_they_work_in_a_scenario_that_is_stored_resumed_and_reported(pfail):
    first = pfail("run s.toml --method antithetic --seed 1 --samples 1e4 --out run --keep all")
    longer = pfail("resume run --samples 4e4 --report run.html")
    assert (first["method"], longer["samples"]) == ("antithetic", 40_000)
    assert is_right(first) and is_right(longer)


def test_they_work_in_a_stored_sweep_on_workers(pfail):
    pfail("sweep s.toml --vary limit=4,8 --method antithetic --seed 1 --workers 1 --out sweep")
    low, high = pfail("query sweep")["points"]
    assert is_right(low) and is_right(high, 8)


def test_an_analytic_method_works_in_a_sweep_and_a_stored_run(pfail):
    (point,) = pfail("sweep s.toml --vary limit=8 --method bound")["points"]
    assert point["pf"] == pytest.approx(1 / 64)
    assert pfail("run s.toml --method bound --out analytic") == pfail("resume analytic")


def test_a_method_with_no_importance_factors_gets_those_of_form(pfail):
    found = pfail("sensitivity s.toml --method bound --samples 256")
    assert found["importance"] == {"force": 1} and not found["notes"]


def test_the_help_and_the_comparison_know_the_methods(python, pfail):
    assert "antithetic" in python("-m", "pfail", "run", "--help")
    methods = pfail("compare s.toml --seed 1 --samples 1e4")["methods"]
    assert is_right(methods["antithetic"]) and methods["bound"]["interval"] is None


def test_their_public_names_build_a_model_that_a_folder_can_hold(python):
    script = """import pfail
force = pfail.Variable("force", pfail.Pareto("1 kN", 3, truncate=("0 kN", "1e4 kN")))
model = pfail.Model(pfail.elements.spring_energy(force, "4 mm") > "4 J")
pfail.run(model, "antithetic", seed=1, samples=1e4, out="built")
print(pfail.resume("built", samples=4e4).to_json())"""
    assert is_right(json.loads(python("-c", script)))
