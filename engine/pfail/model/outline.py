"""A model read back to its author: what `pfail check` prints and a report lists as inputs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pfail.display import Summary, Table, number
from pfail.errors import shorten
from pfail.model import graph
from pfail.model.bare import is_bare
from pfail.model.expr import Expr, label_of, node_of, unit_of

if TYPE_CHECKING:
    from pfail.model.model import Model


def at_means(model: Model, exprs: list[Expr]) -> list[float]:
    """The SI values with every variable at its mean."""
    means = {node_of(v): v.distribution.moments(model._given)[0] for v in model.variables.values()}
    return [float(v) for v in graph.evaluate([node_of(e) for e in exprs], model._given | means)]


def unused_variables(model: Model) -> list[str]:
    used = set(graph.walk(map(node_of, [*model.failure.values(), *model.derived.values()])))
    used.update(graph.walk([node_of(model.system)]))
    return [name for name, variable in model.variables.items() if node_of(variable) not in used]


def idle_modes(model: Model) -> list[str]:
    """Those that the system leaves out, as when one is added after [system] was written."""
    used = set(graph.walk([node_of(model.system)]))
    return [name for name, mode in model.failure.items() if node_of(mode) not in used]


def percent_slips(model: Model) -> list[str]:
    """A bare `cov = 10` is possible, but is far more often meant as 10 %."""
    found = []
    for name, variable in model.variables.items():
        cov = variable.distribution.arguments.get("cov")
        if cov is not None and is_bare(cov) and (share := cov.value()) > 1:
            found.append(
                f"{name} has cov = {share:g}, a std of {share:g} times its mean; for {share:g} % "
                f'write {share / 100:g}, and if it is meant, write "{100 * share:g} %"'
            )
    return found


def fields(model: Model) -> dict[str, Any]:
    variables = {}
    for name, variable in model.variables.items():
        law, unit = variable.distribution, unit_of(variable)
        mean, std = (float(moment) / unit.factor for moment in law.moments(model._given))
        variables[name] = {"dist": law.name, "mean": mean, "std": std, "unit": unit.symbol}
        bounds = [value for key, value in law.arguments.items() if key.startswith("truncate")]
        if bounds:
            variables[name]["truncate"] = [bound / unit.factor for bound in model._values(bounds)]
    nominal = at_means(model, list(model.derived.values()))
    pairs = model._copula.pairs
    unused = shorten(", ".join(unused_variables(model)), 200)
    idle = shorten(", ".join(idle_modes(model)), 200)
    doubts = [f"no formula uses {unused}"] * bool(unused)
    doubts += [f"the system's Pf leaves out the mode {idle}"] * bool(idle)
    return {
        "title": model.title,
        "parameters": {
            name: {"value": value, "unit": model.parameters[name].unit}
            for name, value in model.parameter_values().items()
        },
        "variables": variables,
        "correlation": [
            [a.name, b.name, rho]
            for (a, b, _), rho in zip(pairs, model._values(p[2] for p in pairs), strict=True)
        ],
        "derived": {
            name: {"formula": label_of(e), "at_means": value / unit_of(e).factor, "unit": e.unit}
            for (name, e), value in zip(model.derived.items(), nominal, strict=True)
        },
        "failure": {name: label_of(mode) for name, mode in model.failure.items()},
        "system": label_of(model.system) or None,
        "warnings": doubts + model._cautions(),
    }


def summary(model: Model) -> Summary:
    facts = fields(model)

    def law(variable: dict[str, Any]) -> str:
        low, high = map(number, variable.get("truncate", (None, None)))
        return variable["dist"] + f", cut to [{low}, {high}]" * ("truncate" in variable)

    parameters = [
        (name, p["value"] if isinstance(p["value"], str) else number(p["value"], 8), p["unit"])
        for name, p in facts["parameters"].items()
    ]
    variables = [
        (name, law(v), number(v["mean"], 7), number(v["std"]), v["unit"])
        for name, v in facts["variables"].items()
    ]
    pairs = [(a, b, number(rho)) for a, b, rho in facts["correlation"]]
    derived = [
        (name, number(d["at_means"], 6), d["unit"], shorten(d["formula"], 500))
        for name, d in facts["derived"].items()
    ]
    modes = [(name, shorten(formula, 500)) for name, formula in facts["failure"].items()]
    tables = [
        Table("", ("Parameter", "Value", "Unit"), parameters),
        Table("", ("Variable", "Distribution", "Mean", "Std", "Unit"), variables),
        Table("", ("Variable", "Variable", "Correlation"), pairs),
        Table("", ("Derived", "At the means", "Unit", "Formula"), derived),
        Table("", ("Mode", "Fails when"), modes),
    ]
    system = [f"The system fails when: {facts['system']}"] if facts["system"] else []
    blocks: list[Table | str] = [*(table for table in tables if table.rows), *system]
    return Summary(model.title or "Model", blocks, facts["warnings"])
