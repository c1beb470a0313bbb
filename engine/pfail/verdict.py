"""A run's result in words and tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pfail.display import Summary, Table, number

if TYPE_CHECKING:
    from pfail.result import Estimate, Output, Result

METHOD_NAMES = {
    "mc": "plain Monte Carlo",
    "lhs": "Latin hypercube sampling",
    "sobol": "scrambled Sobol sampling",
    "is": "importance sampling",
    "subset": "subset simulation",
    "fosm": "mean-value first-order second-moment",
    "form": "first-order reliability method",
    "sorm": "second-order reliability method",
}
_MOST_ROWS = 12


def probability(pf: float) -> str:
    """Four figures, or more where they would hide that a probability is short of 1."""
    if 0 < pf < 1e-3:
        return f"{pf:.3e}".replace("e-0", "e-")
    return reliability(pf) if 0.999 < pf < 1 else number(pf, 4)


def reliability(value: float, pf: float | None = None) -> str:
    """Enough decimals to show three figures of what is missing from 1."""
    missing = 1 - value if pf is None else pf
    if not 0 < missing < 0.5:
        return number(value, 4)
    if missing < 1e-13:
        return f"1 - {probability(missing)}"
    return f"{value:.{2 - math.floor(math.log10(missing))}f}"


def interval(estimate: Estimate) -> str:
    return " to ".join(map(probability, estimate.interval)) if estimate.interval else "–"


def beta(value: float | None) -> str:
    return "–" if value is None else f"{value:.4f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 2 if share < 0.1 else 3)} %"


def headline(result: Result) -> Table:
    rows = [("Failure probability", probability(result.pf))]
    if result.interval:
        scatter = f"  (cov {percent(result.cov)})" if result.cov else ""
        rows.append(("95 % interval", interval(result) + scatter))
    rows += [
        ("Reliability", reliability(result.reliability, result.pf)),
        ("Reliability index β", beta(result.beta)),
        ("Method", f"{METHOD_NAMES[result.method]} ({result.method})"),
    ]
    effort = (
        f"{result.samples:,} samples" if result.samples else f"{result.evaluations:,} evaluations"
    )
    if result.seconds:
        effort += f" in {result.seconds['sampling']:.2f} s"
    return Table("", (), [*rows, ("Effort", f"{effort}, seed {result.seed}")])


def summary(result: Result) -> Summary:
    blocks: list[Table | str] = [headline(result), modes_table(result)]
    if result.outputs:
        blocks.append(_outputs(result))
    if result.importance:
        blocks.append(_importance(result))
    return Summary(result.title or "Result", [*blocks, *result.notes], result.warnings)


def modes_table(result: Result) -> Table:
    modes = result.modes.values()
    columns = {
        "Mode": list(result.modes),
        "Pf": [probability(mode.pf) for mode in modes],
        "β": [beta(mode.beta) for mode in modes],
    }
    if any(mode.interval for mode in modes):
        columns["95 % interval"] = [interval(mode) for mode in modes]
    if any(mode.statistical_beta is not None for mode in modes):
        columns["Statistical β"] = [beta(mode.statistical_beta) for mode in modes]
    if any(mode.method != result.method for mode in modes):
        columns["Method"] = [mode.method for mode in modes]
    return Table("", list(columns), list(zip(*columns.values(), strict=True)))


def _outputs(result: Result) -> Table:
    shares = any(output.infinite_share for output in result.outputs.values())

    def row(name: str, output: Output) -> list[str]:
        # As many figures as it takes to see the scatter.
        ratio = abs(output.mean or 0) / output.std if output.std else 1
        digits = min(12, max(5, 3 + math.ceil(math.log10(ratio or 1))))
        mean, low, high = (number(value, digits) for value in (output.mean, output.min, output.max))
        infinite = [percent(output.infinite_share)] * shares
        return [name, mean, number(output.std, 4), low, high, output.unit, *infinite]

    header = ["Output", "Mean", "Std", "Min", "Max", "Unit", *["Infinite"] * shares]
    return Table("", header, [row(*item) for item in result.outputs.items()])


def _importance(result: Result) -> Table:
    names = sorted(result.importance, key=lambda name: -result.importance[name])[:_MOST_ROWS]
    points = result.design_points[:3]
    header = ["Variable", "α²", *(f"Design point, β = {point.beta:.3f}" for point in points)]
    rows = [
        [
            name,
            f"{result.importance[name]:.4f}",
            *(number(point.values[name], 6) for point in points),
            *[result.units[name]] * bool(points),
        ]
        for name in names
    ]
    cut = f"The {len(names)} most important variables" * (len(names) < len(result.importance))
    return Table(cut, header + ["Unit"] * bool(points), rows)
