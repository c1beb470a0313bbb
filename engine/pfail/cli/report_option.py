"""`--report FILE.html`, for any command that returns the result it has shown."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from pfail.cli import output
from pfail.cli.arguments import _option
from pfail.display import printable
from pfail.errors import AnalysisError, InputError, Interrupted, PfailError, located

Report = Annotated[
    str | None, _option("--report", "FILE.html", "Also write a self-contained page with plots.")
]
# Where the work is done and where it goes have no bearing on its result.
_INCIDENTAL = "report as_json out keep csv cycles force threads workers scheduler".split()  # noqa: SIM905


def reported(command: Callable[..., Any]) -> Callable[..., None]:
    """Give a command `--report`. Its path is checked first, and its page is written last."""

    @functools.wraps(command)
    def extended(context: typer.Context, report: str | None, **options: Any) -> None:
        if report is None:
            command(**options)
            return
        from pfail.reporting import destination

        with located("--report"):
            out = options.get("out")
            destination.checked(report, None if out is None else str(out))
        try:
            subject, status = command(**options), 0
        except (AnalysisError, Interrupted) as error:
            if isinstance(error, Interrupted) and error.result is None:
                raise
            output.show_error(error, options["as_json"])
            subject, status = error, error.exit_status
        result = subject.result if status else subject
        words = _words(context, result)
        if "folder" in options:
            # Resumed work has its model, and the options that began it, in the folder alone.
            subject, words = (subject if result is None else options["folder"]), []
        if (trouble := _write(subject, report, words)) or status:
            raise typer.Exit(status or trouble)

    signature = inspect.signature(command, eval_str=True)
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        *signature.parameters.values(),
        inspect.Parameter("report", keyword, default=None, annotation=Report),
        inspect.Parameter("context", keyword, annotation=typer.Context),
    ]
    extended.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended


def _write(subject: Any, path: str, words: list[str]) -> int:
    """An exit status. The result is on standard output already, and nothing may be added to it."""
    from pfail.reporting.writing import write

    sys.stdout.flush()
    try:
        write(subject, path, words)
    except KeyboardInterrupt:
        message, status = "No report was written: interrupted", Interrupted.exit_status
    except PfailError as error:
        message, status = f"No report was written: {error}", InputError.exit_status
    except Exception as error:
        message, status = f"No report was written: {type(error).__name__}: {error}", 1
    else:
        message, status = f"Report: {path}", 0
    print(printable(message), file=sys.stderr)
    return status


def _words(context: typer.Context, result: Any) -> list[str]:
    """The command line again, with the seed that was drawn."""
    from pfail.reporting.provenance import as_operand

    values, words = dict(context.params), [context.info_name or ""]
    if "seed" in values and values["seed"] is None:
        values["seed"] = getattr(result, "seed", None)
    parameter: Any
    for parameter in context.command.params:
        value = values.get(parameter.name)
        if parameter.name in _INCIDENTAL or value is None or value == parameter.default:
            continue
        if parameter.param_type_name == "argument":
            words.append(as_operand(str(value)))
        elif parameter.is_flag:
            words += (parameter.opts if value else parameter.secondary_opts)[:1]
        else:
            for item in value if isinstance(value, list | tuple) else [value]:
                words += [parameter.opts[0], str(item)]
    return words
