"""Checks on the shape of TOML tables."""

from collections.abc import Collection, Mapping
from typing import Any

from pfail.errors import InputError, shorten, unknown


def as_table(value: Any, keys: Collection[str] | None = None, example: str = "") -> dict[str, Any]:
    """`value`, which must be a table, with no key outside `keys` if they are given."""
    if not isinstance(value, Mapping):
        raise InputError(f"must be a table{f' like {example}' * bool(example)}, not {shown(value)}")
    if keys is not None and (extra := [key for key in value if key not in keys]):
        raise InputError(*(unknown("key", key, keys) for key in extra[:20]))
    return dict(value)


def as_text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"must be a text in quotes, not {shown(value)}")
    return value


def shown(value: Any) -> str:
    if isinstance(value, list | Mapping):
        return "a list" if isinstance(value, list) else "a table"
    return f'"{shorten(value)}"' if isinstance(value, str) else shorten(value).lower()
