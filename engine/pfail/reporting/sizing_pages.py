"""The pages of a design, a sweep and a sensitivity analysis."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pfail import verdict
from pfail.display import Table, number
from pfail.errors import shorten
from pfail.methods import catalogue
from pfail.model.model import Model
from pfail.options import Options
from pfail.reporting import provenance, run_pages, terrain
from pfail.reporting.charts import influences, sizing
from pfail.reporting.judgement import (
    NO_MODEL,
    NO_TARGET,
    key_figures,
    setting_text,
    settings_text,
    standing,
)
from pfail.reporting.page import Block, Figure, Page, Plot, Section, Verdict
from pfail.reporting.subjects import as_run
from pfail.scenario.design_table import read_brief
from pfail.sizing.design_result import DesignResult, shown
from pfail.sizing.sensitivity_result import SensitivityResult
from pfail.sizing.sweep_result import SweepResult
from pfail_kernels.streams import STREAM_VERSION

_MOST_CURVES, _MOST_INDICES, _MOST_SIZES, _MOST_LISTED = 3, 4, 8, 1000


def design_page(design: DesignResult, repeating: Sequence[Block]) -> Page:
    run, summary, names = as_run(design), design.summary(), list(design.design)
    broken = [name for name, holds in design.constraints.items() if not holds]
    tone, headline, detail = standing(design.targets, broken)
    if tone == "met" and not design.met:
        tone, headline, detail = "open", "The design is not confirmed", "The warnings say why."
    checked = "Fresh samples checked it."
    if design.result is not design.verified:
        own = design.result
        checked = f"{own.method.upper()} gives β = {verdict.beta(own.beta)} there, "
        checked += "and fresh samples the figures below."
    lead = (
        f"{'The design is' if design.met else 'At'} {settings_text(design.design, design.units)}."
    )
    figures = key_figures(design.verified, design.model)
    sizes = _sizes(design.design, design.units, "design value") if design.met else []
    found = Verdict(tone, headline, f"{lead} {checked} {detail}", figures, sizes)

    plots = [Plot("the map", partial(sizing.design_map, design))] * (len(names) > 1)
    plots += [Plot(name, partial(sizing.beta_curve, design, name)) for name in names[:_MOST_CURVES]]
    ranges = [
        (n, shown(low), shown(high), design.units[n]) for n, (low, high) in design.bounds.items()
    ]
    aim = design.objective
    goal = (
        f"The aim is to {aim.goal} {aim.formula}, which comes to {number(aim.value, 7)} {aim.unit}"
    )
    goal = goal.rstrip() + "."
    searched = Table("", ("Varied", "From", "To", "Unit"), ranges)
    facts = [(f"{name} of the check", text) for name, text in run_pages.method_facts(run)[:2]]
    facts.append(provenance.seed_fact(design.seed))
    sections = [
        Section("Design", [goal, searched, *summary.blocks[1:], *plots]),
        Section(
            "Verification", [*run_pages.tables(design.verified)[1:], *run_pages.estimate_plots(run)]
        ),
        *run_pages.model_sections(run),
        provenance.method(facts, repeating or _by_seed("design", design.seed)),
        provenance.scenario_text(design.model),
    ]
    return Page("Design for a target reliability", summary.title, found, summary.warnings, sections)


def sweep_page(
    sweep: SweepResult, repeating: Sequence[Block], manifest: Mapping[str, Any] | None = None
) -> Page:
    """`manifest` is that of the sweep's folder, if it was read from one."""
    if manifest and sweep.model:
        repeating = _stored_command(sweep.model, manifest)
    summary, names = sweep.summary(), sweep.varied * bool(sweep.count)
    plots = [Plot("the map", partial(sizing.design_map, sweep))] * (len(names) > 1)
    plots += [Plot(name, partial(sizing.beta_curve, sweep, name)) for name in names[:_MOST_CURVES]]
    sections = [Section("Result", [*plots, *summary.blocks])]
    if sweep.model:
        inputs = provenance.inputs(sweep.model)
        note = f"This is the model before the sweep varies {', '.join(sweep.varied)}."
        sections.append(dataclasses.replace(inputs, blocks=[note, *inputs.blocks]))
    stream, writers = (
        (manifest["stream_version"], manifest["writers"]) if manifest else (STREAM_VERSION, ())
    )
    method = verdict.METHOD_NAMES.get(sweep.method, "chosen at each point")
    facts = [("Method", f"{method} ({sweep.method})"), provenance.seed_fact(sweep.seed, stream)]
    sections += [
        provenance.method(facts, repeating or _by_seed("sweep", sweep.seed), writers),
        provenance.scenario_text(sweep.model),
    ]
    page = Page(
        "Sweep of parameters", summary.title, _sweep_verdict(sweep), summary.warnings, sections
    )
    if sweep.interrupted:
        return page.cut_short(
            "Unfinished sweep", f"It has {sweep.count:,} of {sweep.planned:,} points"
        )
    return page


def sensitivity_page(found: SensitivityResult, repeating: Sequence[Block]) -> Page:
    summary, model, result = found.summary(), found._basis.model, found.result
    shares, plots = influences.factors(found), []
    measure = "importance factor α²"
    if shares:
        plots.append(Plot("the importance factors", partial(influences.importance, found)))
    elif len(found.sobol) == 1:
        (indices,) = found.sobol.values()
        shares, measure = {name: i.total for name, i in indices.items()}, "total Sobol index"
    plots += [
        Plot(n, partial(influences.sobol, found, n)) for n in list(found.sobol)[:_MOST_INDICES]
    ]
    headline, detail = "No ranking of the variables", ""
    if ranked := sorted(shares, key=lambda name: -shares[name])[:3]:
        headline = f"Most important for {shorten(found.of)}: {shorten(ranked[0])}"
        detail = (
            f"By the {measure}: "
            + ", ".join(
                f"{n} {shares[n]:.3f}" for n in ranked if shares[n] >= shares[ranked[0]] / 100
            )
            + "."
        )
    figures = key_figures(result, None)[:3] if result else []
    facts = run_pages.method_facts(as_run(result))[:1] if result else []
    sections = [
        Section("Result", [*plots, *summary.blocks[bool(result) :]]),
        *([provenance.inputs(model)] if model else []),
        provenance.method(
            [*facts, provenance.seed_fact(found.seed)],
            repeating or _by_seed("sensitivity", found.seed),
        ),
        provenance.scenario_text(model),
    ]
    top = Verdict("neutral", headline, detail, figures)
    return Page("Sensitivity analysis", summary.title, top, summary.warnings, sections)


def _sweep_verdict(sweep: SweepResult) -> Verdict:
    beta, pf_low, pf_high = (sweep.columns[name] for name in ("beta", "pf_low", "pf_high"))
    figures = [Figure("Points", f"{sweep.count:,}", f"over {', '.join(sweep.varied)}")]
    if np.isfinite(beta).any():
        span, lacking = f"{np.nanmin(beta):.3f} to {np.nanmax(beta):.3f}", int(np.isnan(beta).sum())
        figures.append(
            Figure("Reliability index β", span, f"and {lacking:,} with none" * bool(lacking))
        )
    analytic = sweep.method in catalogue.ANALYTIC
    caveat = "The figures are analytic, with no error bar; confirm a size by sampling." * analytic
    if not sweep.model:
        return Verdict("neutral", NO_MODEL, caveat, figures)
    if not (brief := read_brief(sweep.model)).target:
        return Verdict("neutral", NO_TARGET, caveat, figures)
    meeting, only = sweep.feasible(), " by analytic figures only" * analytic
    detail = " ".join([*meeting.notes[len(sweep.notes) :], caveat]).strip()
    if not meeting.count:
        if ((pf_low <= brief.target.pf) & (pf_high > brief.target.pf)).any():
            return Verdict("open", "No point is shown to meet the target", detail, figures)
        return Verdict("missed", f"No point meets the target{only}", detail, figures)
    sizes = []
    if best := terrain.best_point(sweep):
        figures.append(_best_pf(best))
        values = terrain.values_at(best, 0, sweep.varied)
        sizes = _sizes(values, sweep.units, "at the best point")
    headline = f"Target met at {meeting.count:,} of {sweep.count:,} points{only}"
    return Verdict(
        "open" if analytic or brief.allocate else "met", headline, detail, figures, sizes
    )


def _best_pf(best: SweepResult) -> Figure:
    pf, low, high = (float(best.columns[name][0]) for name in ("pf", "pf_low", "pf_high"))
    if np.isnan(high):
        return Figure("Pf at the best point", verdict.probability(pf), "analytic")
    value = verdict.probability(pf) if pf else f"< {verdict.probability(high)}"
    note = f"95 %: {verdict.probability(low)} to {verdict.probability(high)}"
    return Figure("Pf at the best point", value, note)


def _sizes(values: Mapping[str, float | str], units: Mapping[str, str], note: str) -> list[Figure]:
    return [
        Figure(name, setting_text(value, units[name]), note)
        for name, value in list(values.items())[:_MOST_SIZES]
    ]


def _stored_command(model: Model, manifest: Mapping[str, Any]) -> list[Block]:
    def text(name: str, entry: Mapping[str, Any]) -> str:
        if "values" in entry:
            choices = model.parameters[name].choices
            values = (choices[int(v)] if choices else provenance.digits(v) for v in entry["values"])
            return ",".join(map(str, values))
        ends = [provenance.digits(entry[end]) for end in ("low", "high")]
        return ":".join(
            map(str, [*ends, *[entry.get("count")] * ("count" in entry), *["log"] * entry["log"]])
        )

    grid, options = manifest["grid"], Options().updated(manifest["options"])
    if sum(len(entry.get("values", ())) for entry in grid["ranges"].values()) > _MOST_LISTED:
        return _by_seed("sweep", options.seed or 0)
    vary = {name: text(name, entry) for name, entry in grid["ranges"].items()}
    more = {"vary": vary, "hypercube": grid["hypercube"], "method": options.method}
    return provenance.repetition("sweep", model, options, **more)


def _by_seed(verb: str, seed: int) -> list[Block]:
    return [f"The same call of pfail.{verb}, with seed={seed}, repeats the work."]
