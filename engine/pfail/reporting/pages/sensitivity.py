"""The page of a sensitivity analysis."""

from collections.abc import Sequence
from functools import partial

from pfail.analyses.sensitivity.result import SensitivityResult
from pfail.errors import shorten
from pfail.reporting.charts import influences
from pfail.reporting.pages import provenance
from pfail.reporting.pages.page import Page, PageBlock, Plot, Section, Verdict
from pfail.reporting.pages.run import method_facts
from pfail.reporting.pages.verdict import probability_figures

_MOST_INDICES = 4


def sensitivity_page(found: SensitivityResult, repeating: Sequence[PageBlock]) -> Page:
    summary, model, result = found.summary(), found._context.model, found.result
    shares, plots = influences.factors(found), []
    measure = "importance factor α²"
    if shares:
        plots.append(Plot("the importance factors", partial(influences.importance, found)))
    elif len(found.sobol) == 1:
        (indices,) = found.sobol.values()
        shares, measure = {name: i.total for name, i in indices.items()}, "total Sobol index"
    if influences.changes(found):
        plots.append(Plot("the changes of β", partial(influences.beta_changes, found)))
    for name in list(found.sobol)[:_MOST_INDICES]:
        plots.append(Plot(name, partial(influences.sobol, found, name)))
    headline, detail = "No ranking of the variables", ""
    if ranked := sorted(shares, key=lambda name: -shares[name])[:3]:
        headline = f"Most important for {shorten(found.of)}: {shorten(ranked[0])}"
        listed = [f"{n} {shares[n]:.3f}" for n in ranked if shares[n] >= shares[ranked[0]] / 100]
        detail = f"By the {measure}: {', '.join(listed)}."
    figures = probability_figures(result) if result else []
    facts = [("Method", method_facts(result)["Method"])] if result else []
    facts.append(provenance.seed_fact(found.seed))
    sections = [
        Section("Result", [*plots, *summary.pick("influences", "sobol", "effort", "notes")]),
        *([provenance.inputs(model)] if model else []),
        provenance.method(facts, repeating or provenance.by_seed("sensitivity", found.seed)),
        provenance.scenario_text(model),
    ]
    verdict = Verdict("neutral", headline, detail, figures)
    return Page("Sensitivity analysis", summary.title, verdict, summary.warnings, sections)
