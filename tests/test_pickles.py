"""Models and all results survive pickling, also into another process."""

import copy
import functools
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from scipy import stats

import pfail
from pfail.scenario.source import shipped
from storage.format_1.write import model_with_code

SAMPLES = Path(__file__).parent.parent / "docs" / "samples"
QUICK = {"method": "mc", "samples": 5000, "seed": 1}
RESULTS = {
    "run": lambda: pfail.run("crane_axle", "form", seed=1),
    "compare": lambda: pfail.compare("crane_axle", samples=1e4, seed=1),
    "design": lambda: pfail.design("crane_axle", "fosm", seed=1),
    "sweep": lambda: pfail.sweep("crane_axle", {"d": "50:62:4"}, "fosm"),
    "sensitivity": lambda: pfail.sensitivity("crane_axle", "fosm", samples=256, seed=1),
    "allocate": lambda: pfail.allocate(system=0.99, weights=[1, 2]),
    "fit": lambda: pfail.fit(stats.norm(5).rvs(30, random_state=1)),
    "fit_sn": lambda: pfail.fit_sn(SAMPLES / "fatigue_tests.csv"),
    "rainflow": lambda: pfail.rainflow([0, 3, -1, 2, -4, 1]),
    "roundness": lambda: pfail.roundness(SAMPLES / "journals.csv"),
}


def again(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", shipped())
def test_a_scenarios_model_gives_the_same_run(name):
    model = pfail.load(name)
    assert again(model).to_dict() == model.to_dict()
    assert pfail.run(again(model), **QUICK) == pfail.run(model, **QUICK)


def test_a_model_keeps_its_settings_and_its_design_table():
    model = copy.deepcopy(pfail.load("crane_axle", {"d": 60}))
    assert model.parameter_values()["d"] == 60
    assert model.with_parameters(d=61).parameter_values()["d"] == 61
    assert pfail.sweep(model, {"d": [50, 62]}, "fosm").best().values("d") == [62]


def test_a_model_with_every_distribution_and_a_function_gives_the_same_run():
    assert pfail.run(again(model_with_code()), **QUICK) == pfail.run(model_with_code(), **QUICK)


def test_a_model_with_a_lambda_runs_in_another_process():
    x = pfail.Variable("x", stats.Normal(mu=1, sigma=2))
    model = pfail.Model(pfail.call(lambda x: x * x, x) > 9)
    script = (
        f"import pfail, pickle, sys; print(pfail.run(pickle.load(sys.stdin.buffer), **{QUICK}).pf)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(model))
    assert float(printed) == pfail.run(model, **QUICK).pf > 0


NEWER = {
    "normal": stats.Normal(mu=1, sigma=2),
    "made": stats.make_distribution(stats.gamma)(a=2.0),
    "truncated": stats.truncate(stats.Normal(mu=1, sigma=2), 0, 5),
    "transformed": stats.exp(stats.Normal(mu=1, sigma=2)),
    "mixture": stats.Mixture([stats.Normal(mu=1, sigma=2), stats.Normal(mu=5, sigma=2)]),
}


@pytest.mark.parametrize("name", NEWER)
def test_scipys_newer_distributions_keep_their_parameters(name):
    model = again(pfail.Model(pfail.Variable("x", NEWER[name]) > 4))
    assert pfail.run(model, "form", samples=64).pf == pytest.approx(NEWER[name].ccdf(4), rel=1e-4)


def test_a_distribution_that_changes_in_a_pickle_is_refused():
    class Forgetful(stats.Uniform):
        def __reduce_ex__(self, protocol):
            return functools.partial(stats.Uniform, a=0, b=1), ()

    with pytest.raises(pfail.InputError, match="changed when it was pickled"):
        again(pfail.Model(pfail.Variable("x", Forgetful(a=2, b=5)) > 4))


def test_workers_get_a_newer_distribution_unchanged():
    model = pfail.Model(pfail.Variable("x", NEWER["normal"]) > 4)
    assert pfail.run(model, workers=1, **QUICK) == pfail.run(model, **QUICK)


class Part(pfail.Model):
    """A model whose function refers back to the model."""

    def __init__(self):
        self.factor, x = 2.0, pfail.Variable("x", pfail.Normal(0, 1))
        self.stress = pfail.call(self.scaled, x)
        super().__init__(self.stress > 3)

    def scaled(self, x):
        return self.factor * x


def test_a_subclass_whose_function_refers_back_to_it_keeps_its_class():
    loaded = again(Part())
    assert (type(loaded), loaded.factor) == (Part, 2.0)
    assert pfail.run(loaded, "form").beta == pytest.approx(1.5)


def test_a_function_that_refers_back_to_its_own_value_runs_on_workers():
    part = {"factor": 2.0}
    part["stress"] = pfail.call(
        lambda x: part["factor"] * x, pfail.Variable("x", pfail.Normal(0, 1))
    )
    model = pfail.Model(part["stress"] > 3)
    assert pfail.run(model, workers=1, **QUICK) == pfail.run(model, **QUICK)


def test_an_analytic_sweep_keeps_a_function_that_cannot_be_sent_in_this_process():
    lock, x = threading.Lock(), pfail.Variable("x", pfail.Normal(0, 1))
    model = pfail.Model(pfail.call(lambda x: lock and x, x) > pfail.Parameter("d", 3))
    found = pfail.sweep(model, {"d": [3, 4]}, "form", workers=1)
    assert found.columns["beta"] == pytest.approx([3, 4])


def test_a_formula_of_thousands_of_steps_does_not_overflow_the_stack():
    total, step = pfail.Variable("x", pfail.Normal(0, 1)), pfail.Parameter("step", 1)
    for _ in range(5000):
        total = total + step
    model = again(pfail.Model(total > 5002, derived={"total": total}))
    assert model.to_dict()["derived"]["total"]["at_means"] == 5000


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_the_same_and_still_has_a_report(name, tmp_path):
    result = RESULTS[name]()
    loaded = again(result)
    assert (type(loaded), loaded.to_json(), str(loaded)) == (
        type(result),
        result.to_json(),
        str(result),
    )
    assert "No plot of" not in pfail.report(loaded, tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_stored_run_and_the_errors_pickle(tmp_path):
    result = pfail.run("crane_axle", "is", seed=1, out=tmp_path / "run")
    stored = pfail.open_run(tmp_path / "run")
    assert stored.history() == again(stored).history()
    for error in (pfail.AnalysisError("why", result), pfail.Interrupted(result)):
        assert (again(error).result, str(again(error))) == (result, str(error))
