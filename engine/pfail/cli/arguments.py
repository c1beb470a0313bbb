"""The arguments and options that several commands share."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from pfail.errors import InputError, shorten
from pfail.options import METHODS, Options


def _option(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


# All are read as text, so that `Options` words their errors as it does those of a scenario.
Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a shipped example's name.")
]
Method = Annotated[str | None, _option("--method", "M", f"One of {', '.join(METHODS)}.")]
Samples = Annotated[str | None, _option("--samples", "N", "Stop after N samples, like 1e9.")]
Cov = Annotated[
    str | None,
    _option("--cov", "C", "Stop at this coefficient of variation (0.01 without --samples)."),
]
Seed = Annotated[str | None, _option("--seed", "K", "Repeat a run. By default a seed is drawn.")]
ThreadCount = Annotated[str | None, _option("--threads", "T", "By default, one for each core.")]
Settings = Annotated[
    list[str] | None,
    _option("--set", "NAME=VALUE", "Change a parameter. A bare number has its declared unit."),
]


def assignments(flag: str, texts: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option."""
    pairs = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f'{flag} takes NAME=VALUE, not "{shorten(text)}"')
        if name in pairs:
            raise InputError(f"{flag}: {shorten(name)} is given twice")
        pairs[name] = value
    return pairs


def run_options(**texts: str | None) -> dict[str, Any]:
    """Keyword arguments for a Python call, from the options that were given."""
    read = Options().updated(texts, "--")
    return {key: getattr(read, key) for key, text in texts.items() if text is not None}
