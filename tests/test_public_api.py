"""What holds for every public call: its docstring, its example, and its errors on wrong types."""

import dataclasses
import doctest
import functools
import importlib
import inspect
import pkgutil
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest

import pfail
import pfail_kernels

SAMPLES = Path(__file__).parent.parent / "docs" / "samples"
PUBLIC = {
    f"{module.__name__}.{name}".removeprefix("pfail."): value
    for module in (pfail, pfail.elements, pfail.data, pfail.plots)
    for name in module.__all__
    if callable(value := getattr(module, name))
}
MEMBERS = {
    f"{name}.{key}": getattr(kind, key)
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for key, member in vars(kind).items()
    if key[0] != "_" and (inspect.isfunction(member) or isinstance(member, staticmethod))
}
MAIN_CALLS = """load loads run compare design sweep sensitivity allocate resume open_run report call
    fit fit_sn rainflow roundness Model Parameter Variable""".split()  # noqa: SIM905


def parameters(function):
    if inspect.isclass(function) and issubclass(function, BaseException):
        return {}
    return {n: p for n, p in inspect.signature(function).parameters.items() if n != "self"}


def explained(docstring):
    """The names that stand, with a text below them, under Parameters or Attributes."""
    sections = re.findall(r"^(?:Parameters|Attributes)\n-+\n((?:.+\n?)+)", docstring, re.MULTILINE)
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    \S", "".join(sections), re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_a_docstring_explains_every_parameter(name):
    function = (PUBLIC | MEMBERS)[name]
    assert function.__doc__
    docstring = inspect.cleandoc(function.__doc__)
    if name not in ("Expr", "Distribution", "StoredRun"):  # Only pfail makes these.
        assert {key for key in parameters(function) if key[0] != "_"} <= explained(docstring)
    if inspect.isfunction(function) and function.__annotations__.get("return") not in (
        None,
        "None",
    ):
        assert "\nReturns\n-------\n" in docstring


@pytest.mark.parametrize(
    "name",
    [n for n, f in (PUBLIC | MEMBERS).items() if ">>>" in (f.__doc__ or "") or n in MAIN_CALLS],
)
def test_a_docstrings_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True))
    text = (PUBLIC | MEMBERS)[name].__doc__
    test = doctest.DocTestParser().get_doctest(text, {"pfail": pfail}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted and not outcome.failed


@functools.cache
def small():
    x, d = pfail.Variable("x", pfail.Normal(0, 1)), pfail.Parameter("d", 2)
    return pfail.Model({"high": x > d}, derived={"twice": 2 * x})


def good_arguments(name, folder):
    """With these the call works, so an error is that of the one argument which is spoilt."""
    model, x = small(), small().variables["x"]
    quick = {"model": model, "method": "fosm", "seed": 1}
    goal = {"target": {"pf": 1e-3}, "minimize": "d", "vary": {"d": [1, 5]}}
    known = {
        "run": quick,
        "sensitivity": quick,
        "design": quick | goal,
        "sweep": quick | {"vary": {"d": [1, 2]}},
        "compare": {"model": model, "samples": 1000},
        "load": {"scenario": "crane_axle"},
        "loads": {"text": '[variables]\nx = {dist="phase"}\n[failure]\nf = "x > 6"'},
        "resume": {"folder": folder},
        "open_run": {"folder": folder},
        "report": {"subject": model, "path": folder.with_suffix(".html")},
        "allocate": {"system": 0.99, "elements": 2},
        "Model": {"failure": x > 1},
        "Parameter": {"name": "p", "value": 1},
        "Variable": {"name": "v", "distribution": x.distribution},
        "call": {"function": abs},
        "Lognormal": {"mean": 1, "std": 1},
        "fit": {"data": [1.0, 2.0, 2.5, 3.1, 4.7, 5.2]},
        "fit_sn": {"data": SAMPLES / "fatigue_tests.csv"},
        "rainflow": {"history": [0, 3, -1, 2]},
        "roundness": {"data": SAMPLES / "journals.csv"},
    }
    required = {n: 1 for n, p in parameters(PUBLIC[name]).items() if p.default is p.empty}
    return known.get(name, required)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    pfail.run(small(), "mc", samples=100, out=(out := tmp_path_factory.mktemp("stored") / "run"))
    return out


CALLS = [
    name
    for name, function in PUBLIC.items()
    if not (dataclasses.is_dataclass(function) or name.startswith("data."))
    if name not in ("Expr", "Distribution", "StoredRun") and parameters(function)
]


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "wrong", [object(), [object()], {object(): object()}], ids=["object", "list", "dict"]
)
def test_an_argument_of_the_wrong_type_is_an_input_error(name, wrong, folder):
    function, good = PUBLIC[name], good_arguments(name, folder)
    every = parameters(function)
    rest = next((key for key, p in every.items() if p.kind is p.VAR_POSITIONAL), None)
    for key in (key for key, p in every.items() if p.kind is not p.VAR_KEYWORD):
        given = {
            k: v
            for k, v in (good | {key: wrong}).items()
            if every[k].kind is not every[k].VAR_KEYWORD
        }
        last = [given.pop(rest, 1)] if rest else []
        first = [given.pop(k) for k in list(every)[: list(every).index(rest)]] if rest else []
        with pytest.raises(pfail.InputError):
            function(*first, *last, **given)
            pytest.fail(f"{key} was accepted")


def test_no_two_classes_share_a_name():
    modules = [
        importlib.import_module(found.name)
        for package in (pfail, pfail_kernels)
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    classes = {
        kind
        for module in modules
        for kind in vars(module).values()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
    }
    assert len(classes) > 100
    assert [name for name, count in Counter(k.__name__ for k in classes).items() if count > 1] == []
