"""`pfail.compare`: every method on one model, side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pfail import verdict
from pfail.basis import Basis
from pfail.display import Displayable, Summary, Table, number
from pfail.driving import ModelOrPath, as_model, execute, options_for
from pfail.errors import AnalysisError
from pfail.execution.threads import Threads
from pfail.methods import catalogue, plain
from pfail.methods.population import SLACK
from pfail.methods.study import cap
from pfail.model.expr import Value
from pfail.result import Result

_ORDER = (*catalogue.ANALYTIC, *catalogue.COUNTING, "is", "subset")
# The counting methods get about this long each: on a rare event they would never finish.
_PATIENCE = 4e9


@dataclass(frozen=True, kw_only=True)
class Comparison(Displayable):
    """`results` by method, and the reason for each method that gave none.

    `reference` names the sharpest sampled estimate, against which `errors` are measured.
    """

    title: str
    seed: int
    results: Mapping[str, Result]
    refusals: Mapping[str, str]
    reference: str
    _basis: Basis = field(default=Basis(), compare=False, repr=False)

    @property
    def errors(self) -> dict[str, float | None]:
        """Each method's Pf over the reference's, minus 1."""
        best = self.results[self.reference].pf
        return {
            method: result.pf / best - 1 if best and (result.pf or not result.interval) else None
            for method, result in self.results.items()
        }

    @property
    def findings(self) -> list[str]:
        """In words: which methods are off, and on which side."""
        best = self.results[self.reference]
        findings = [
            _finding(m, self.results[m], best) for m in catalogue.ANALYTIC if m in self.results
        ]
        return findings + self.disputes

    @property
    def disputes(self) -> list[str]:
        """The findings of sampling methods that contradict the reference."""
        best = self.results[self.reference]
        return [
            f"{method} and {self.reference} disagree by more than their errors allow; "
            "go by the higher one."
            for method, result in self.results.items()
            if result.cov and best.cov and result.pf and best.pf
            if abs(math.log(result.pf / best.pf)) > 4 * math.hypot(result.cov, best.cov)
        ]

    def summary(self) -> Summary:
        rows = []
        for method, result in self.results.items():
            error = "reference" if method == self.reference else _error(self.errors[method])
            name = method if result.method == method else f"{method} (by {result.method})"
            figures = (
                verdict.beta(result.beta),
                verdict.probability(result.pf),
                verdict.interval(result),
            )
            effort = f"{result.evaluations:,}", f"{result.seconds['sampling']:.2f} s"
            rows.append((name, *figures, *effort, error))
        header = ("Method", "β", "Pf", "95 % interval", "Evaluations", "Time", "Error")
        lines = [*self.findings, *(f"{m}: no answer: {why}." for m, why in self.refusals.items())]
        if fosm := self.results.get("fosm"):
            lines += [
                f"Statistical β of {name}, as if its two sides were normal: {beta:.4f}; "
                f"sampling gives {verdict.beta(self.results[self.reference].modes[name].beta)}."
                for name, mode in list(fosm.modes.items())[:8]
                if (beta := mode.statistical_beta) is not None
            ]
        blocks: list[Table | str] = [Table("", header, rows), *lines, f"Seed {self.seed}."]
        return Summary(self.title or "Comparison", blocks, self.results[self.reference].warnings)

    def to_dict(self) -> dict[str, Any]:
        methods = {
            method: result.to_dict() | {"relative_error": self.errors[method]}
            for method, result in self.results.items()
        }
        return {
            "title": self.title,
            "seed": self.seed,
            "reference": self.reference,
            "methods": methods | {method: {"error": why} for method, why in self.refusals.items()},
            "findings": self.findings,
            "warnings": self.results[self.reference].warnings,
        }


def compare(
    model: ModelOrPath,
    *,
    samples: float | None = None,
    cov: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Value] | None = None,
    progress: Callable[[float, str], None] | None = None,
) -> Comparison:
    """Run every method. `progress` is told the share done and the method that is next."""
    model = as_model(model, parameters)
    options = options_for(model, samples=samples, cov=cov, seed=seed, threads=threads)
    results, refusals = {}, {}
    for done, method in enumerate(_ORDER):
        if progress:
            progress(done / len(_ORDER), method)
        own = options.updated({"method": method})
        if method in catalogue.ANALYTIC:
            own = own.updated({"cov": 0.01})
        elif method in catalogue.COUNTING:
            kernel = plain.tallying(model, "plain" if method == "mc" else "uniform")[1].kernel
            cost = kernel.cost + 8 * kernel.rows * (method != "mc")
            own = own.updated({"samples": cap(options, cost, _PATIENCE), "cov": options.target_cov})
        try:
            results[method] = execute(model, own, Threads(options.threads))
        except AnalysisError as error:
            # Sampling refuses only a model that is undefined, and then no figure is to be trusted.
            if method not in catalogue.ANALYTIC:
                raise
            refusals[method] = str(error)

    def vagueness(method: str) -> tuple[float, float]:
        result = results[method]
        assert result.interval
        return math.inf if result.cov is None else result.cov, result.interval[1]

    reference = min((method for method in results if results[method].interval), key=vagueness)
    return Comparison(
        title=model.title,
        seed=options.seed or 0,
        results=results,
        refusals=refusals,
        reference=reference,
        _basis=Basis(model, options),
    )


def _error(error: float | None) -> str:
    if error is None:
        return "–"
    return f"{error:+.1%}".replace("%", " %") if -0.9 < error < 9 else f"× {number(error + 1, 2)}"


def _finding(method: str, result: Result, best: Result) -> str:
    assert best.interval
    low, high = best.interval
    if low / SLACK <= result.pf <= high * SLACK:
        if best.cov is None or best.cov > 0.1:
            return f"{method} cannot be checked: sampling saw too few failures."
        return f"{method} agrees with sampling to about 10 % of Pf or better."
    ratio = max(result.pf, best.pf) / (min(result.pf, best.pf) or math.nan)
    size = f" by a factor of {number(ratio, 3)}" if math.isfinite(ratio) else ""
    if result.pf < low:
        return f"{method} is off on the unsafe side: it understates Pf{size}."
    return f"{method} is off on the safe side: it overstates Pf{size}."
