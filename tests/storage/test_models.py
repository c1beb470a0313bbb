"""A folder gives back its model, or checks the one that it is given."""

import json

import numpy as np
import pytest
import scipy.stats

import pfail
from pfail import Model, Normal, Parameter, Variable, elements
from pfail.distributions.empirical import Empirical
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
