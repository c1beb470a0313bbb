"""The pages that only show a summary: of a model, an allocation, or any other result."""

from collections.abc import Sequence

from pfail.analyses.allocation import Allocation
from pfail.model import Model
from pfail.reporting.pages import provenance
from pfail.reporting.pages.page import Page, PageBlock, Section, Verdict
from pfail.results import Displayable


def model_page(model: Model, repeating: Sequence[PageBlock]) -> Page:
    summary = model.summary()
    detail = "This page lists the model. For a failure probability, report the result of pfail.run."
    verdict = Verdict("neutral", "No analysis has been run", detail)
    sections = [provenance.inputs(model), provenance.scenario_text(model)]
    return Page("Description of a model", summary.title, verdict, summary.warnings, sections)


def allocation_page(allocation: Allocation, repeating: Sequence[PageBlock]) -> Page:
    summary, series = allocation.summary(), allocation.arrangement == "series"
    rule = "if any element fails" if series else "only if all elements fail"
    method = f"the system's {'reliability' if series else 'Pf'} is the product over the elements"
    sections = [
        Section("Result", summary.blocks),
        provenance.method([("Method", method)], repeating),
    ]
    verdict = Verdict("neutral", f"The system fails {rule}")
    return Page("Reliability allocation", summary.title, verdict, summary.warnings, sections)


def summary_page(subject: Displayable, repeating: Sequence[PageBlock]) -> Page:
    """For a kind of result that has no page of its own."""
    summary = subject.summary()
    sections = [Section("Result", summary.blocks), provenance.method([], repeating)]
    verdict = Verdict("neutral", summary.title)
    return Page("Reliability report", summary.title, verdict, summary.warnings, sections)
