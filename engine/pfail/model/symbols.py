"""The named leaves of a model: parameters and random variables."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pfail.errors import InputError, check_type, shorten, unknown
from pfail.model import bare_numbers, graph, limits
from pfail.model.distribution import Distribution
from pfail.model.expr import Expr, Value, as_number, chosen_unit, node_of, unit_of
from pfail.model.functions import require
from pfail.model.graph import Node
from pfail.model.scipy_distribution import ScipyDistribution

NAME = r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹](?:(?![⁰¹²³⁴⁵⁶⁷⁸⁹])[\w\u0300-\u036f])*"
KEYWORDS = ("and", "or", "not")
_serials = itertools.count()


@dataclass(frozen=True, eq=False)
class Declaration:
    """The payload of a symbol's node. It makes each symbol a node of its own."""

    symbol: Any
    serial: int = field(default_factory=_serials.__next__)

    def median(self) -> Node:
        return self.symbol.distribution.median()


def check_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(NAME, name) or name in KEYWORDS:
        raise InputError(
            f'"{shorten(name)}" cannot be a name: use letters, digits and _, start with a letter, '
            "and avoid the words and, or, not"
        )
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"the name is longer than the limit of {limits.NAME_LENGTH} characters")
    return name


class Parameter(Expr):
    """A fixed value that can be changed, swept or designed with no new compilation.

    With `choices`, it is one of those texts, such as an ISO fit; formulas see its position.
    """

    def __init__(self, name: str, value: Value, *, choices: Sequence[str] = ()) -> None:
        check_type("choices", choices, list | tuple, "a list of texts")
        self.name, self.choices = check_name(name), tuple(choices)
        default = as_number(self.position(value) if choices else value)
        if node_of(default).random:
            raise InputError("a parameter cannot depend on a random variable")
        checked = require(default, abs(default) <= math.inf, "the value is undefined")
        node = graph.make("parameter", node_of(checked), payload=Declaration(self))
        super().__init__(node, unit_of(default).dimension, chosen_unit(default), name)

    def position(self, choice: object) -> float:
        if choice not in self.choices:
            raise InputError(unknown("choice", choice, self.choices))
        return float(self.choices.index(choice))


class Variable(Expr):
    """A random variable. Its law is one of pfail's, or a frozen scipy.stats law in `unit`."""

    def __init__(self, name: str, distribution: Distribution | Any, unit: str = "") -> None:
        self.name = check_name(name)
        check_type("unit", unit, str, 'a text like "kN"')
        if not isinstance(distribution, Distribution):
            distribution = ScipyDistribution(distribution, unit)
        self.distribution: Distribution = distribution
        shown = distribution.quantity(graph.make("variable", payload=Declaration(self)))
        numbers = any(map(bare_numbers.is_bare, distribution.arguments.values()))
        if unit and numbers and bare_numbers.is_constant(distribution._like):
            raise InputError(
                f'{name}: unit only says how to show it; give the law its units, like "5 {unit}"'
            )
        shown = shown.to(unit) if unit else shown
        super().__init__(node_of(shown), unit_of(shown).dimension, chosen_unit(shown), name)
