"""Interval arithmetic proves a formula defined only if it is."""

import numpy as np
import pytest

import pfail
from pfail.model import graph, node_of
from pfail.model.formula import parse_formula
from pfail.model.ranges import surely_defined

NAMES = {name: pfail.Variable(name, pfail.Normal(0, 1)) for name in "xy"}
NAMES["a"] = pfail.Parameter("a", 1)


@pytest.mark.parametrize(
    "formula",
    [
        "sqrt(a + x * y)",
        "log(a + x^2 - abs(y))",
        "sqrt(a + 1 / x) + 1 / (a + y)",
        "(a + x)^(y / 3 + 1)",
        "asin(x / a) + acos(sin(y) / a)",
        "where(x > a, sqrt(y), hypot(x, y))",
        "max(x + a, 0) / max(y + a, 0)",
        "sqrt(a - exp(min(x, y)))",
    ],
)
def test_a_proof_holds_at_every_point_of_a_grid(formula):
    root, values = node_of(parse_formula(formula, NAMES, False)), np.arange(-30, 30) + 0.5
    x, y, a = (node_of(NAMES[name]) for name in "xya")
    (proven,) = surely_defined([root], {a: values}, 3.0)
    grid = np.meshgrid(values, *2 * [np.linspace(-3, 3, 61)], indexing="ij")
    (found,) = graph.evaluate([root], dict(zip((a, x, y), grid, strict=True)))
    assert not np.isnan(found[proven]).any()
    assert proven.any() == ("1 / x" not in formula) and not proven.all()
