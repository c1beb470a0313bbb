"""A scenario's text, where it came from, and the measurements that it refers to."""

import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pfail import textfile
from pfail.errors import InputError, located, shorten, unknown
from pfail.model import limits

_DEEP_KEY = re.compile(
    r"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){20}""", re.M
)


@dataclass(frozen=True)
class Source:
    """`name` is for messages. With `text` and `embedded`, the model can be built with no files."""

    name: str
    text: str
    folder: Path | None = None
    embedded: dict[str, Any] = field(default_factory=dict)
    # For a stored scenario: why a new run would refuse it.
    refusals: tuple[str, ...] = ()

    def measured(self, spec: Mapping[str, Any], path: str, read: Callable[[Path], Any]) -> Any:
        """The JSON data that `read` gives for the file at `path`. It is kept under `spec`."""
        key = json.dumps(spec, sort_keys=True, default=str)
        if key not in self.embedded:
            if self.folder is None:
                raise InputError(f'the measurements of "{path}" were not stored with this scenario')
            self.embedded[key] = read(self.folder / path)
        return self.embedded[key]

    @property
    def warnings(self) -> list[str]:
        """The warnings about the scenario and its measurements. Every result repeats them."""
        found = (warning for entry in self.embedded.values() for warning in entry["warnings"])
        return [*self.refusals, *dict.fromkeys(found)]

    def tables(self) -> dict[str, Any]:
        if _DEEP_KEY.search(self.text) or re.search(r"[{,]\s*+(?:[\w-]++\.){20}", self.text):
            raise InputError("a key has too many dotted parts")
        try:
            return tomllib.loads(self.text)
        except RecursionError:
            raise InputError("the file is nested too deeply") from None
        except ValueError as error:
            raise InputError(f"not valid TOML: {error}{self._hint(str(error))}") from None

    def _hint(self, message: str) -> str:
        lines = self.text.split("\n")
        if not (place := re.search(r"at line (\d+)", message)) or int(place[1]) > len(lines):
            return ""
        line = lines[int(place[1]) - 1]
        if re.search("[“”„‘’]", line):
            fix = '; use straight quotes (")'
        elif re.search(r"^\s*\w*[^\W\x00-\x7f]\w*\s*=", line):
            fix = '; put a name with letters beyond A-Z in quotes, as in "σ" = ...'
        elif re.search(r"=\s*-?\d+,\d", line):
            fix = "; a number outside quotes takes a decimal point"
        elif re.search(r"=\s*-?[\d.]+ +[^\W\d]", line):
            fix = '; put a number with a unit in quotes, as in "57 mm"'
        elif "overwrite" in message or "twice" in message or "Duplicate" in message:
            fix = "; this name is already given above"
        elif line.count("{") > line.count("}"):
            fix = "; a table in { } must be on one line"
        elif re.search(r"=\s*-?(?:\.\d|\d+\.(?!\d))", line):
            fix = "; a decimal point needs a digit on both sides, as in 0.5"
        elif re.search(r"""^[^"']*=\s*(?:[^\W\d]|[\d.]+\s*[*/])""", line):
            fix = "; put a text or a formula in quotes"
        else:
            fix = ""
        return f": {shorten(line, 100)}{fix}"


def shipped() -> dict[str, Path]:
    """The example scenarios, by name."""
    here = Path(__file__).parent
    # In a wheel they are beside this file, and in a checkout they are in its top folder.
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[2] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def read_source(scenario: str | os.PathLike[str]) -> Source:
    """The scenario at a path, or else the shipped example of that name."""
    name, path = os.fspath(scenario), Path(scenario)
    if not os.path.exists(path) or os.path.isdir(path):
        examples = shipped()
        if name in examples:
            path = examples[name]
        elif os.path.isfile(f"{name}.toml"):
            raise InputError(f'{shorten(name, 200)}: no such file; did you mean "{name}.toml"?')
        elif not os.path.exists(path):
            hint = "" if path.suffix or len(path.parts) != 1 else unknown("example", name, examples)
            raise InputError(f"{shorten(name, 200)}: no such file" + f", and {hint}" * bool(hint))
    with located(name):
        return Source(name, _decode(textfile.read_bytes(path, limits.FILE_BYTES)), path.parent)


def _decode(data: bytes) -> str:
    encoding = textfile.marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not {encoding.upper()} text; save it as UTF-8") from None
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))
    return re.sub("[\u00a0\u202f\u2009]", " ", re.sub("\r+\n|\r", "\n", text))
