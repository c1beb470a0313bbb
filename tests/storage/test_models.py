"""A folder gives back its model, or checks the one that it is given."""

import json

import numpy as np
import pytest
import scipy.stats

import pfail
from pfail import Model, Normal, Parameter, Variable, elements
from pfail.distributions.empirical import Empirical
from pfail.model import stored_input
from pfail.model.functions import require
from pfail.reporting import subjects
from pfail.scenario.source import shipped
from pfail.storage import model_record

SHORT = {"method": "mc", "samples": 2000, "seed": 2}
LONG = SHORT | {"samples": 3000}


def through_json(model):
    return model_record.restore(json.loads(json.dumps(model_record.record(model), allow_nan=False)))


def test_a_python_model_of_every_kind_of_distribution_needs_only_its_folder(tmp_path):
    d = Parameter("d", "50 mm")
    gap = Parameter("gap", d / 1000)
    dists = [
        Normal(gap, "5 µm", truncate=(0, "inf mm")),
        pfail.Lognormal(log_mean=3.9, log_std=0.1, unit="µm"),
        pfail.Weibull(mean="50 µm", cov=0.2),
        pfail.Triangular("40 µm", gap, "70 µm"),
        elements.Fit(elements.FitParameter("fit", "H7/s6"), d),
        Empirical([0, 0.3, 1], [31.7, 52.3, 66.1], "µm"),
    ]
    a, b, c, e, f, g = (Variable(f"x{i}", dist) for i, dist in enumerate(dists))
    modes = {
        "wide": a + b > c + e + "9 µm",
        "tight": f * pfail.cos(Variable("φ", pfail.Phase())) > g,
    }
    model = Model(
        modes,
        derived={"total": (a + g).to("mm")},
        system=modes["wide"] & ~modes["tight"],
        correlation=[(a, b, 0.4)],
        title="Everything",
    ).with_parameters(d=52, fit="H7/u6")
    pfail.run(model, **SHORT, out=tmp_path)
    assert pfail.resume(tmp_path, samples=3000) == pfail.run(model, **LONG)
    assert pfail.open_run(tmp_path).model.to_dict() == model.to_dict()


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_study_comes_back_from_its_text_and_from_its_graph(name):
    model = pfail.load(name)
    assert through_json(model).to_dict() == model.to_dict()
    model._scenario = None
    assert through_json(model).to_dict() == model.to_dict()


def test_a_scenario_needs_neither_its_file_nor_its_measurements(tmp_path):
    (tmp_path / "x.csv").write_text("x\n" + "\n".join(map(str, np.linspace(9, 11, 40) ** 2)))
    scenario = tmp_path / "study.toml"
    scenario.write_text(
        '[variables]\nx = { dist = "normal", data = "x.csv" }\n[failure]\nbig = "x > 110"\n'
    )
    longer = pfail.run(scenario, **LONG)
    pfail.run(scenario, **SHORT, out=tmp_path / "run")
    scenario.unlink()
    (tmp_path / "x.csv").unlink()
    assert pfail.resume(tmp_path / "run", samples=3000) == longer


def with_function(function, std=1.0):
    return Model(pfail.call(function, Variable("x", Normal(0, std))) > 2)


def test_a_python_function_must_be_given_again_and_be_the_same(tmp_path):
    def scaled(factor):
        return lambda x: x * factor

    first = pfail.run(with_function(scaled(2)), **SHORT, out=tmp_path)
    stored = pfail.open_run(tmp_path)
    assert pfail.resume(tmp_path) == stored.result == first
    assert stored.history()[-1].pf == first.pf
    others = {
        "Python function <lambda>.*model=model": None,
        "other values of the margin": with_function(scaled(2.001)),
        "distributions differ": with_function(scaled(2), std=1.1),
        "code of its Python functions": with_function(lambda x: np.where(x < -7, 9, x * 2)),
    }
    for message, model in others.items():
        with pytest.raises(pfail.InputError, match=message):
            pfail.resume(tmp_path, samples=3000, model=model)
    same = with_function(scaled(2))
    assert pfail.resume(tmp_path, samples=3000, model=same) == pfail.run(same, **LONG)


def test_a_scipy_distribution_must_be_given_again_and_be_the_same(tmp_path):
    def gamma(shape):
        return Model(Variable("x", scipy.stats.gamma(shape)) > 5)

    pfail.run(gamma(2), **SHORT, out=tmp_path)
    for message, model in {"scipy.stats.gamma": None, "other values of x": gamma(2.01)}.items():
        with pytest.raises(pfail.InputError, match=message):
            pfail.resume(tmp_path, samples=3000, model=model)
    assert pfail.resume(tmp_path, samples=3000, model=gamma(2)) == pfail.run(gamma(2), **LONG)


REFUSED_NOW = """
[parameters]
limit = "{limit}"
[variables]
x = {{ dist = "normal", mean = "{mean}", cov = 0.1 }}
[failure]
f = "{formula} > limit"
"""


@pytest.mark.parametrize(
    ("mean", "formula", "limit"),
    [
        ("30 mPas", "x", "33 mPas"),
        ("30 kt", "x", "33 kt"),
        ("50 revolutions_per_second", "x * 1 s", "345"),
        ("600 degC", "exp(600 degC / x)", "3"),
    ],
)
def test_a_folder_outlives_the_refusal_of_its_scenario(tmp_path, mean, formula, limit):
    text = REFUSED_NOW.format(mean=mean, formula=formula, limit=limit)
    with stored_input.reading():
        model = pfail.loads(text)
        longer = pfail.run(model, **LONG)
        first = pfail.run(model, **SHORT, keep="all", out=tmp_path / "run")
        pfail.sweep(model, {"limit": [30, 40]}, **SHORT, out=tmp_path / "sweep")
    with pytest.raises(pfail.InputError):
        pfail.loads(text)
    stored, sweep = pfail.open_run(tmp_path / "run"), pfail.open_run(tmp_path / "sweep")
    assert stored.result == first and stored.pf("failed").pf == first.pf > 0
    assert "now refuses it" in subjects._stored_run(stored).result.warnings[-1]
    resumed = pfail.resume(tmp_path / "run", samples=3000)
    assert resumed.pf == longer.pf
    assert "now refuses it" in resumed.warnings[-1] and "now refuses it" in sweep.warnings[-1]


def test_a_stored_graph_fits_its_model_whatever_its_rules_are():
    def model(limit):
        x = Variable("x", pfail.Weibull(mean=Parameter("mean", 5), cov=0.2, truncate=(1, 9)))
        return Model(require(x, x > 0, "x must be positive") > limit)

    entry = model_record.record(model(7))
    nodes = entry["graph"]["nodes"]
    rules = [node for node in nodes if node[0] == "require"]
    assert rules
    for rule in rules:
        rule[1:] = [[rule[1][0], 0], {"message": "an earlier wording", "shown": []}]
    nodes.append(["const", [], 1.0])
    assert model_record.restore(entry, model(7)).to_dict() == model(7).to_dict()
    with pytest.raises(pfail.InputError, match="formulas, values or distributions differ"):
        model_record.restore(entry, model(7.5))
