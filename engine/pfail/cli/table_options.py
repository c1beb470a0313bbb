"""The options of the commands that read a table."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from pfail.errors import InputError


def text_option(help: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


File = Annotated[
    Path, typer.Argument(help="A CSV, TSV, text, xlsx or Parquet file.", metavar="FILE")
]
Column = Annotated[str | None, text_option("The column to read, by name or number.")]
Unit = Annotated[str | None, text_option("The numbers' unit, if the header has none.", "UNIT")]
Force = Annotated[bool, typer.Option("--force", help="Replace an output file that exists.")]

_READER_OPTIONS = {
    "sheet": Annotated[str | None, text_option("A workbook's sheet, by name or number.")],
    "header_row": Annotated[int | None, text_option("The header's row; 0 if there is none.", "N")],
    "delimiter": Annotated[
        str | None, text_option("comma, semicolon, tab, space or a character.", "MARK")
    ],
    "decimal": Annotated[str | None, text_option("The decimal mark: point or comma.", "MARK")],
    "encoding": Annotated[str | None, text_option("A text file's encoding, such as cp1251.")],
    "skip_invalid": Annotated[
        bool | None,
        typer.Option("--skip-invalid", help="Leave out, and name, rows that hold no number."),
    ],
}


def reads_table(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the reader's options, which reach it through its `**table`."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _READER_OPTIONS.items()
    ]
    extended: Any = functools.wraps(command)(lambda **options: command(**options))
    extended.__signature__ = signature.replace(parameters=parameters)
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended


def check_outputs(file: Path, force: bool, *outputs: Path | None) -> None:
    """Refuse, before anything is written, an output that would destroy something."""
    from pfail.data.exports import check_target

    targets = [output for output in outputs if output]
    if len({os.path.realpath(target) for target in targets}) < len(targets):
        raise InputError("each output needs a file of its own")
    for target in targets:
        if os.path.exists(target) and os.path.exists(file) and target.samefile(file):
            raise InputError(f"{target}: this is the file being read; choose another name")
        check_target(target, force)
