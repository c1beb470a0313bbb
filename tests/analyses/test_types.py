"""An argument of the wrong type is an InputError that names it, in calls and in results."""

import numpy as np
import pandas as pd
import pytest

import pfail
from analyses.toys import model

TARGET = {"pf": 0.1}
CALLS = {
    "model": lambda wrong, _: pfail.run(wrong),
    "scheduler": lambda wrong, _: pfail.run(model("x1 > a"), "fosm", scheduler=wrong),
    "client": lambda wrong, _: pfail.run(model("x1 > a"), "fosm", client=wrong),
    "out": lambda wrong, _: pfail.run(model("x1 > a"), "fosm", out=wrong),
    "folder": lambda wrong, _: pfail.open_run(wrong),
    "weights": lambda wrong, _: pfail.allocate(system=0.9, weights=wrong),
    "element": lambda wrong, _: pfail.allocate(element=wrong, elements=2),
    "target": lambda wrong, table: table.feasible(wrong),
    "minimize": lambda wrong, table: table.best(TARGET, minimize=wrong),
    "maximize": lambda wrong, table: table.pareto(maximize=wrong),
    "parameter": lambda wrong, table: table.values(wrong),
    "path": lambda wrong, table: table.save_csv(wrong),
    "overwrite": lambda wrong, table: table.save_csv("table.csv", overwrite=wrong),
}
STORED_CALLS = {
    "points": lambda wrong, run: run.history(wrong),
    "condition": lambda wrong, run: run.pf(wrong),
    "column": lambda wrong, run: run.quantiles(wrong, [0.5]),
    "shares": lambda wrong, run: run.quantiles("x1", wrong),
    "bins": lambda wrong, run: run.histogram("x1", wrong),
    "given": lambda wrong, run: run.histogram("x1", given=wrong),
    "columns?": lambda wrong, run: run.statistics(wrong),
}
WRONG = [object(), -1.5, b"ab", [None, [1]], {1: 2}, np.array(-1.0)]


@pytest.fixture(scope="module")
def table():
    return pfail.sweep(model("x1 > a"), {"a": [1, 2]}, "fosm")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    pfail.run(model("x1 > a"), "mc", samples=1000, seed=1, out=folder, keep="all")
    return pfail.open_run(folder)


@pytest.mark.parametrize("name", CALLS)
def test_a_call_names_its_wrong_argument(name, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for wrong in WRONG:
        with pytest.raises(pfail.InputError, match=f"^{name}: "):
            CALLS[name](wrong, table)


@pytest.mark.parametrize("name", STORED_CALLS)
def test_a_stored_run_names_its_wrong_argument(name, stored):
    for wrong in WRONG:
        with pytest.raises(pfail.InputError, match=f"^{name}: "):
            STORED_CALLS[name](wrong, stored)


def test_numpy_and_pandas_values_and_iterators_are_accepted(table, stored, tmp_path):
    for flag in (0, 1, np.True_):
        table.save_csv(tmp_path / "table.csv", overwrite=flag)
    for weights in (np.array([1, 2]), pd.Series([1, 2]), iter([1, 2])):
        assert pfail.allocate(system=0.9, weights=weights).elements == 2
    for columns in (np.array(["x1"]), pd.Index(["x1"]), iter(["x1"])):
        assert list(stored.statistics(columns)) == ["x1"]
    assert len(stored.histogram(np.str_("x1"), np.int64(3)).shares) == 3
