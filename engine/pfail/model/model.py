"""The model: parameters, variables, derived quantities, failure modes and their system."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeVar

from pfail.display import Displayable, Summary
from pfail.errors import InputError, Problems, shorten, unknown
from pfail.model import expr, graph, limits, outline, rotation, settings
from pfail.model.checks import Checks
from pfail.model.correlation import Copula, Pair
from pfail.model.expr import Expr, Value, node_of, unit_of
from pfail.model.graph import Node
from pfail.model.symbols import Parameter, Variable, check_name
from pfail.model.units import DIMENSIONLESS

T = TypeVar("T")


class Model(Displayable):
    """What can fail, and why. A model never changes: `with_parameters` makes another.

    `failure` holds the named modes, each a condition that is true when the part fails. The system
    fails when any of them does, unless `system` says otherwise. Parameters and variables are found
    in the expressions; `symbols` adds any that no expression uses.
    """

    def __init__(
        self,
        failure: Mapping[str, Expr] | Expr,
        *,
        derived: Mapping[str, Value] | None = None,
        system: Expr | None = None,
        correlation: Sequence[tuple[Variable, Variable, Value]] = (),
        symbols: Sequence[Parameter | Variable] = (),
        title: str = "",
    ) -> None:
        problems = Problems()
        modes = failure if isinstance(failure, Mapping) else {"failure": failure}
        self.title = title
        self.failure = _named("failure", modes, expr.as_condition, problems)
        outputs = _named("derived", derived or {}, expr.as_number, problems)
        pairs = _pairs(correlation, problems)
        if not 0 < len(modes) <= limits.MODES:
            problems.add(f"[failure]: a model needs from 1 to {limits.MODES:,} failure modes")
        with problems.at("[system] fails"):
            system = None if system is None else expr.as_condition(system)
        problems.raise_any()

        any_mode = graph.fold("or", [node_of(mode) for mode in self.failure.values()])
        self.system = Expr(any_mode, DIMENSIONLESS) if system is None else system
        used = [self.system, *self.failure.values(), *outputs.values(), *symbols]
        found = _symbols([*used, *(part for pair in pairs for part in pair)], outputs)
        self.parameters: Mapping[str, Parameter] = _of_type(found, Parameter)
        self.variables: Mapping[str, Variable] = _of_type(found, Variable)
        self.derived: Mapping[str, Expr] = _in_users_units(outputs, found)
        if len(self.variables) > limits.VARIABLES:
            raise InputError(f"[variables]: more than the limit of {limits.VARIABLES:,} variables")

        # Set by the scenario loader: the file, and its [run] and [design] tables.
        self._scenario: Any = None
        self._copula = Copula(list(self.variables.values()), pairs)
        self._checks = Checks(places(self.parameters, self.variables, outputs, self.failure))
        self._memo: dict[Any, Any] = {}
        # For each parameter that was set by a formula, those that it was worked out from.
        self._sources: dict[str, set[str]] = {}
        self._settle({})

    def with_parameters(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> Model:
        """The same model at other parameter values. A bare number is in the declared unit.

        A formula is worked out once, with the other values that are set in the same call.
        """
        problems, formulas = Problems(), {}
        for name, value in {**(values or {}), **more}.items():
            with problems.at(f"setting {shorten(name)}"):
                formulas[name] = self._setting(name, value)
        problems.raise_any()
        changes, sources = settings.resolve(formulas, self.parameters, self._given)
        other = self._at(changes)
        other._sources = self._sources | sources
        return other

    def parameter_values(self) -> dict[str, float | str]:
        """Each parameter's value, in its declared unit."""
        return {
            name: p.choices[int(value)] if p.choices else tidy(value / unit_of(p).factor)
            for (name, p), value in zip(
                self.parameters.items(), self._values(self.parameters.values()), strict=True
            )
        }

    def summary(self) -> Summary:
        return outline.summary(self)

    def to_dict(self) -> dict[str, Any]:
        return outline.fields(self)

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {len(self.variables)} variables, {len(self.failure)} modes>"

    # The rest is for pfail's own use.

    def _names(self) -> dict[str, Expr]:
        """What a formula about this model can refer to."""
        return {**self.parameters, **self.variables, **self.derived}

    def _origin(self) -> str:
        """What an error about this model starts with: its file, if it has one."""
        return f"{self._scenario.source.name}: " if self._scenario else ""

    def _cautions(self) -> list[str]:
        doubts = self._shared("doubts", lambda: outline.percent_slips(self))
        return [*doubts, *(self._scenario.source.warnings if self._scenario else ())]

    def _values(self, exprs: Iterable[Expr]) -> list[float]:
        """The SI values of formulas of the parameters."""
        return [float(v) for v in graph.evaluate([node_of(e) for e in exprs], self._given)]

    def _at(self, changes: Mapping[str, float]) -> Model:
        """The model with these parameters set, in SI."""
        other = copy.copy(self)
        other._settle({**self._overrides, **changes})
        return other

    def _shared(self, key: Any, build: Callable[[], T]) -> T:
        """Something that depends on the structure alone, built once for all parameter values."""
        if key not in self._memo:
            self._memo[key] = build()
        return self._memo[key]

    def _settle(self, overrides: Mapping[str, float]) -> None:
        self._overrides = dict(overrides)
        given = {node_of(self.parameters[name]): value for name, value in overrides.items()}
        self._checks.verify(given)
        # All that `graph.evaluate` needs besides the variables.
        self._given: dict[Node, Any] = given | self._copula.factors(given)

    def _read(self, name: str, value: Value) -> float:
        """A value for the parameter `name`, in SI."""
        return settings.number(self._setting(name, value), self._given)

    def _setting(self, name: str, value: Value) -> Node:
        if name not in self.parameters:
            if name in self._names():
                raise InputError("only a name under [parameters] can be set")
            raise InputError(unknown("parameter", name, self.parameters))
        return settings.read(self.parameters[name], value, self.parameters)


def tidy(number: float) -> float:
    """Without the last-digit dust of a change of units: 57.0, not 56.99999999999999."""
    return float(f"{number:.15g}")


def places(*tables: Mapping[str, Expr]) -> dict[str, Sequence[Node]]:
    """The nodes to check under each heading, from parameters, variables, derived and failure."""
    headings = ("parameters", "variables", "derived", "failure")
    return {
        f"[{heading}] {name}": (
            item.distribution.requirements() if isinstance(item, Variable) else [node_of(item)]
        )
        for heading, table in zip(headings, tables, strict=True)
        for name, item in table.items()
    }


def _named(
    heading: str, items: Mapping[str, Any], convert: Callable[[Any], Expr], problems: Problems
) -> Mapping[str, Expr]:
    result = {}
    for name, item in items.items():
        with problems.at(f"[{heading}] {shorten(name)}"):
            # No formula needs to name a mode, so any text will do for one.
            if heading != "failure" or not isinstance(name, str):
                check_name(name)
            result[name] = convert(item)
    return MappingProxyType(result)


def _pairs(correlation: Sequence[Any], problems: Problems) -> list[Pair]:
    pairs: dict[frozenset[str], Pair] = {}
    for item in correlation:
        shaped = isinstance(item, list | tuple) and len(item) == 3
        if not shaped or not all(isinstance(part, Variable) for part in item[:2]):
            problems.add("[correlation]: each pair is (variable, variable, correlation)")
            continue
        a, b, value = item
        with problems.at(f"[correlation] {a.name}, {b.name}"):
            key, rho = frozenset((a.name, b.name)), expr.as_plain(value, "a correlation")
            if len(key) == 1 or key in pairs:
                raise InputError("a pair must be two different variables, and be listed once")
            if node_of(rho).random:
                raise InputError("a correlation cannot depend on a random variable")
            pairs[key] = a, b, rho
    return list(pairs.values())


def _symbols(exprs: Sequence[Expr], derived: Mapping[str, Expr]) -> dict[str, Expr]:
    """The parameters and variables in `exprs`, in the order in which they were declared."""
    nodes = graph.walk(map(node_of, exprs))
    if len(nodes) > limits.OPERATIONS:
        raise InputError(f"the formulas have more than the limit of {limits.OPERATIONS:,} steps")
    laws = [node.payload.symbol.distribution for node in nodes if node.op == "variable"]
    nodes += graph.walk(node for law in laws for node in law.requirements())
    declared = {node.payload for node in nodes if node.op in ("parameter", "variable")}
    found: dict[str, Expr] = {}
    for declaration in sorted(declared, key=lambda declaration: declaration.serial):
        name = declaration.symbol.name
        if name in found or name in derived:
            raise InputError(f'two different things are named "{name}"')
        found[name] = declaration.symbol
    return found


def _of_type(symbols: Mapping[str, Expr], kind: type[T]) -> Mapping[str, T]:
    return MappingProxyType({name: s for name, s in symbols.items() if isinstance(s, kind)})


def _in_users_units(derived: Mapping[str, Expr], symbols: Mapping[str, Expr]) -> Mapping[str, Expr]:
    """A quantity with no unit of its own takes the first that the user wrote for its dimension."""
    written = [expr.chosen_unit(e) for e in (*symbols.values(), *derived.values())]
    units = {unit.dimension: unit for unit in written[::-1] if unit and any(unit.dimension)}
    # Nothing says whether a rate is in radians or in cycles, so it takes neither rpm nor Hz.
    units = {d: unit for d, unit in units.items() if not rotation.counts_turns(unit)}
    result = {}
    for name, value in derived.items():
        dimension = unit_of(value).dimension
        unit = expr.chosen_unit(value) or units.get(dimension)
        result[name] = Expr(node_of(value), dimension, unit, expr.label_of(value))
    return MappingProxyType(result)
