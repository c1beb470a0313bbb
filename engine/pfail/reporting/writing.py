"""`pfail.report`: chooses the page for a result, and writes it."""

from __future__ import annotations

import datetime
import pkgutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pfail.errors import AnalysisError, InputError, Interrupted, shorten
from pfail.reporting import destination, provenance
from pfail.reporting.destination import FilePath
from pfail.reporting.page import Block, Page, Verdict
from pfail.reporting.subjects import is_place, opened

# By a class's name, so that only the code for the result at hand is imported. Each function takes
# the result, and the blocks that say how to repeat it where the result itself cannot.
_PAGES = {
    "Result": "run_pages:run_page",
    "StoredRun": "run_pages:run_page",
    "Comparison": "run_pages:comparison_page",
    "DesignResult": "sizing_pages:design_page",
    "SweepResult": "sizing_pages:sweep_page",
    "SensitivityResult": "sizing_pages:sensitivity_page",
    "FitResult": "data_pages:fit_page",
    "SNResult": "data_pages:sn_page",
    "RoundnessResult": "data_pages:roundness_page",
    "RainflowResult": "data_pages:rainflow_page",
}


def report(subject: Any, path: FilePath) -> Path:
    """Write one self-contained HTML page on `subject` to `path`, and return that path.

    `subject` is what `run`, `compare`, `design`, `sweep`, `sensitivity` or a function of
    `pfail.data` returned; a stored folder, or its path; or the AnalysisError or Interrupted that
    one of them raised. An earlier report at `path` is replaced, and no other file ever is.
    """
    write(subject, path)
    return Path(path)


def write(subject: Any, path: FilePath, command: Sequence[str] = ()) -> Page:
    """`command` has the words after `pfail` that did the work, if a command did."""
    destination.checked(path)
    page = _page(subject, provenance.command(command) if command else [])
    now = datetime.datetime.now(datetime.UTC)
    destination.write(path, page.html(f"{now:%Y-%m-%d %H:%M} UTC"))
    return page


def _page(subject: Any, repeating: Sequence[Block]) -> Page:
    if is_place(subject):
        return _folder_page(subject)
    if isinstance(subject, AnalysisError | Interrupted):
        return _mishap(subject, repeating)
    for kind in type(subject).__mro__:
        if kind.__name__ in _PAGES and kind.__module__.startswith("pfail."):
            build = pkgutil.resolve_name(f"{__package__}.{_PAGES[kind.__name__]}")
            return build(subject, repeating)
    raise InputError(f"a report is of a result or a stored folder, not {shorten(repr(subject))}")


def _folder_page(place: Any) -> Page:
    from pfail.storage.folder import read_manifest
    from pfail.storage.location import locate

    if (manifest := read_manifest(locate(place)))["kind"] != "sweep":
        return _page(opened(place), [])
    from pfail.reporting.sizing_pages import sweep_page

    return sweep_page(opened(place), [], manifest)


def _mishap(error: AnalysisError | Interrupted, repeating: Sequence[Block]) -> Page:
    if error.result is None:
        # With no result, a seed that was drawn is not known.
        asked = ["This was the command:", *repeating[1:]] if repeating else []
        sections = [provenance.method([], asked)]
        page = Page("Reliability report", "No result", Verdict("open", ""), (), sections)
    else:
        page = _page(error.result, repeating)
    if isinstance(error, Interrupted):
        return page.cut_short("Interrupted before the end", "The work was stopped with Ctrl-C")
    return page.cut_short("No trustworthy answer", f"Cause: {error}")
