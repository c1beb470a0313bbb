"""The pages of what is found in measurements: laws, S-N curves, form errors and spectra."""

from collections.abc import Sequence
from functools import partial

from pfail.data import FitResult, RainflowResult, RoundnessResult, SNResult
from pfail.data.exports import figures
from pfail.data.fit_result import p_text
from pfail.data.inputs import Origin
from pfail.reporting.charts import fatigue, fits
from pfail.reporting.pages import provenance
from pfail.reporting.pages.page import Figure, Page, PageBlock, Plot, Section, Verdict
from pfail.results import Displayable, number


def fit_page(result: FitResult, repeating: Sequence[PageBlock]) -> Page:
    best, p_value = result.best, result.best.anderson_darling.p_value
    shown = [
        Figure("Readings", f"{result.count:,}"),
        Figure("Mean", _size(figures(result.mean, result.std, 3), result.unit)),
        Figure("Standard deviation", _size(number(result.std, 4), result.unit)),
    ]
    if limits := result.limits:
        low, high = (number(bound, 4) for bound in limits.interval)
        shown.append(
            Figure(
                "Within the limits",
                f"{limits.count_within:,} of {result.count:,}",
                f"share, 95 %: {low} to {high}",
            )
        )
    test = f"The Anderson–Darling test gives p = {p_text(p_value)}.".replace("= <", "< ")
    if rivals := ", ".join(fit.dist for fit in result.plausible[1:]):
        test += f" About as good: {rivals}."
    if best.rejected:
        found = Verdict("open", f"The best law, {best.dist}, is rejected", test, shown)
    elif p_value is None:
        found = Verdict(
            "open", f"Best law: {best.dist}, untested", "The gauge is too coarse for a test.", shown
        )
    else:
        found = Verdict("neutral", f"Best law: {best.dist}", test, shown)
    plots = [Plot(result.name, partial(fits.fit, result))]
    method = "maximum likelihood; the laws are ranked by AIC"
    return _page("Fit of distributions", result, result.origin, found, plots, method, repeating)


def sn_page(result: SNResult, repeating: Sequence[PageBlock]) -> Page:
    curve, tests = result.curve, result.tests
    low, high = (number(bound, 3) for bound in curve.slope_interval)
    shown = [
        Figure("Tests", f"{len(tests.stress):,}", f"{int(tests.runout.sum()):,} ran out"),
        Figure("Slope k", number(curve.slope, 3), f"95 %: {low} to {high}"),
        Figure("Scatter of life", number(curve.log10_std, 3), "std of log10 N"),
    ]
    if result.endurance:
        limit = _size(number(result.endurance.limit, 4), tests.unit)
        shown.append(
            Figure("Endurance limit", limit, f"median, from {number(curve.knee_cycles, 3)} cycles")
        )
    headline = f"A Basquin line with {'an' if result.endurance else 'no'} endurance limit"
    found = Verdict(
        "neutral", headline, "The curve is the median: half the parts fail sooner.", shown
    )
    plots = [Plot("the S-N curve", partial(fatigue.sn_curve, result))]
    method = "maximum likelihood, with lognormal lives and the run-outs as censored tests"
    return _page("Fit of an S-N curve", result, tests.origin, found, plots, method, repeating)


def roundness_page(result: RoundnessResult, repeating: Sequence[PageBlock]) -> Page:
    shown = [Figure("Parts", f"{len(result.parts):,}")] + [
        Figure(
            f"Mean {quantity}",
            _size(figures(law.mean, law.std, 3), law.unit),
            f"std {number(law.std, 3)}; {law.best.dist}",
        )
        for quantity, law in result.laws.items()
    ]
    headline = (
        "Laws of " + ", ".join(result.laws)
        if result.laws
        else "The form of each part; no law is fitted"
    )
    rejected = ", ".join(quantity for quantity, law in result.laws.items() if law.best.rejected)
    detail = f"The test of fit rejects the law of: {rejected}." * bool(rejected)
    found = Verdict("open" if rejected else "neutral", headline, detail, shown)
    plots = [Plot(quantity, partial(fits.fit, law)) for quantity, law in result.laws.items()]
    method = "least squares on each part, then maximum likelihood over the parts"
    return _page("Survey of roundness", result, result.origin, found, plots, method, repeating)


def rainflow_page(result: RainflowResult, repeating: Sequence[PageBlock]) -> Page:
    shown = [
        Figure("Samples", f"{result.count:,}"),
        Figure("Cycles", f"{result.total_cycles:,.12g}"),
        Figure("Largest range", _size(number(result.max_range), result.unit)),
    ]
    levels = len(result.spectrum.amplitudes)
    headline = f"A spectrum of {levels} level{'s' * (levels > 1)}" if levels else "No cycles"
    plots = [Plot("the spectrum", partial(fatigue.spectrum, result))] * bool(levels)
    found, method = Verdict("neutral", headline, "", shown), "rainflow counting after ASTM E1049"
    return _page("Rainflow count", result, result.origin, found, plots, method, repeating)


def _size(digits: str, unit: str) -> str:
    return f"{digits} {unit}".strip()


def _page(
    kind: str,
    result: Displayable,
    origin: Origin | None,
    found: Verdict,
    plots: Sequence[Plot],
    method: str,
    repeating: Sequence[PageBlock],
) -> Page:
    summary = result.summary()
    facts = [("Method", method), ("Data", str(origin or "arrays given in Python"))]
    sections = [Section("Result", [*plots, *summary.blocks]), provenance.method(facts, repeating)]
    title = summary.title.replace(str(origin), origin.file) if origin else summary.title
    return Page(kind, title, found, summary.warnings, sections)
