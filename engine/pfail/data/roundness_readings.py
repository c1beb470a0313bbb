"""Reads roundness measurements: a radius or diameter by part, angle and axial position."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfail.data import inputs
from pfail.data.inputs import FilePath, Origin
from pfail.data.tables import TableOptions
from pfail.data.tables.headings import Heading, read_unit, settle_unit
from pfail.errors import InputError, shorten
from pfail.model import parse_unit

_NAMES = {
    "angle": r"angle|angular|phi|theta|φ|θ|winkel|угол|góc",
    "position": r"position|pos|axial|z|height|section|plane|höhe|сечение|координата|vị trí",
    "radius": r"radius|radii|^r$|радиус|bán kính",
    "diameter": r"diameter|dia|diam|^d$|ø|durchmesser|диаметр|đường kính",
    "part": r"part|serial|id|piece|specimen|sample|ring|journal|axle|teil|деталь|номер|chi tiết",
}


@dataclass(frozen=True, eq=False)
class Readings:
    """`angle` is in radians; `radius` and `position` are in `unit`."""

    part: np.ndarray
    angle: np.ndarray | None
    position: np.ndarray | None
    radius: np.ndarray
    from_diameters: bool
    unit: str
    origin: Origin | None
    warnings: tuple[str, ...]


def holds_roundness(table: inputs.DataTable) -> bool:
    sizes = table.named(f"{_NAMES['radius']}|{_NAMES['diameter']}")
    return bool(sizes and set(table.named(_NAMES["angle"])) - set(sizes))


def to_radians(angle: np.ndarray, unit: str | None) -> np.ndarray:
    if not unit and np.abs(angle).max() <= math.tau + 0.01:
        raise InputError("the angles may be in degrees or radians; give --angle-unit deg or rad")
    symbol = read_unit(unit or "deg")
    if symbol not in ("deg", "°", "degree", "rad"):
        raise InputError(f'angles are in deg or rad, not "{shorten(unit)}"')
    return angle if symbol == "rad" else np.radians(angle)


def read_readings(
    path: FilePath,
    columns: Mapping[str, str | int | None],
    unit: str | None,
    angle_unit: str | None,
    options: TableOptions,
) -> Readings:
    """`columns` may name the column of the part, angle, position, radius or diameter."""
    with inputs.opened(path, options) as table:
        found = _find_columns(table, columns)
        size = "radius" if "radius" in found else "diameter"
        roles = [role for role in ("angle", "position", size) if role in found]
        arrays, kept = table.numbers(*(found[role] for role in roles))
        origin = Origin.of(path, table, [found[role] for role in ("part", *roles)], kept)
        values = dict(zip(roles, arrays, strict=True))
        symbol = settle_unit(table.headings[found[size]], unit, table.warnings)
        if "angle" in values:
            heading = table.headings[found["angle"]]
            written = settle_unit(heading, angle_unit, []) or heading.unread_unit
            values["angle"] = to_radians(values["angle"], written)
        if "position" in values:
            heading = table.headings[found["position"]]
            values["position"] = values["position"] * _length_ratio(heading, symbol, table.warnings)
        parts = _part_names(table, found["part"])[kept]
    angle, position, is_diameter = values.get("angle"), values.get("position"), size == "diameter"
    radius, warnings = values[size] / (2 if is_diameter else 1), tuple(table.warnings)
    return Readings(parts, angle, position, radius, is_diameter, symbol, origin, warnings)


def _find_columns(table: inputs.DataTable, given: Mapping[str, str | int | None]) -> dict[str, int]:
    found = {role: table.find(name) for role, name in given.items() if name is not None}
    if {"radius", "diameter"} <= found.keys():
        raise InputError("give --radius-column or --diameter-column, not both")
    if len(set(found.values())) < len(found):
        raise InputError("one column is named for two purposes")
    for role, pattern in _NAMES.items():
        if role in found or (role in ("radius", "diameter") and {"radius", "diameter"} & {*found}):
            continue
        pool = range(len(table.headings))
        named = table.named(pattern, [index for index in pool if index not in found.values()])
        if named or role == "part":
            found[role] = table.only(named, f"the {role}", f"--{role}-column")
    if not {"radius", "diameter"} & found.keys():
        table.only([], "the size", "--radius-column or --diameter-column")
    if not {"angle", "position"} & found.keys():
        table.only([], "the angle", "--angle-column")
    unused = [table.headings[i].text for i in table.numeric if i not in found.values()]
    for role in ("angle", "position"):
        if unused and role not in found:
            table.warnings.append(
                f'no column gives the {role}; if "{shorten(unused[0])}" does, give --{role}-column'
            )
    return found


def _length_ratio(heading: Heading, unit: str, warnings: list[str]) -> float:
    """The factor from the unit of the position to that of the radius, so taper has no unit."""
    own, wanted = parse_unit(heading.unit), parse_unit(unit)
    if heading.unit and not unit:
        warnings.append(f"the size has no unit; taper takes it to be in {heading.unit}")
    elif unit and not heading.unit:
        warnings.append(f'"{heading.text}" has no known unit; taper takes it to be in {unit}')
    elif own.dimension != wanted.dimension:
        raise InputError(f"positions in {heading.unit} do not go with sizes in {unit}")
    return own.factor / wanted.factor if heading.unit and unit else 1.0


def _part_names(table: inputs.DataTable, index: int) -> np.ndarray:
    """A blank continues the part above it, as under a merged cell."""
    from pfail.data.tables.grid import name_rows

    names = [unicodedata.normalize("NFC", name) for name in table.texts(index)]
    blank = [position for position, name in enumerate(names) if not name]
    if blank and blank[0] == 0:
        raise InputError(f"row {table.rows[0]} names no part")
    for position in blank:
        names[position] = names[position - 1]
    if blank:
        table.warnings.append(
            f"no part is named in {name_rows(table.rows[blank])}; each was given to the part above"
        )
    return np.array(names, object)
