"""Reads a fatigue lab's table: each test's stress, its cycles, and whether it ran out."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass

import numpy as np

from pfail.data import inputs
from pfail.data.inputs import FilePath, Origin
from pfail.data.spectrum import AMPLITUDE, CYCLES, RANGE
from pfail.data.tables import TableOptions
from pfail.data.tables.headings import folded, settle_unit
from pfail.errors import InputError, shorten

Column = str | int | None

_STRESS = (
    rf"stress\w*|loads?|sigma\w*|tau|\w*spannung\w*|напряжени\w*|ứng suất|[sστ][ a]?a?|{RANGE}"
)
_RUNOUT = (
    r"run ?outs?|ro|censored|suspended|suspension|survived|survivor|unbroken|intact|dnf"
    r"|(no|not|did not) (fail|failed|failure|fracture|fractured|broken|break)"
    r"|durchl(ä|ae)ufer|kein bruch|не разруш\w*|без разруш\w*|không (gãy|hỏng)"
)
_FAILURE = r"fail(ed|ure)?|fractured?|broken?|cracked|bruch|разруш\w*|излом|gãy|hỏng"
_YES = ("1", "1 0", "true", "yes", "y", "x", "ja", "wahr", "да", "истина", "có")
_NO = ("0", "0 0", "false", "no", "n", "nein", "falsch", "нет", "ложь", "không")


@dataclass(frozen=True, eq=False)
class FatigueTests:
    """One entry for each specimen. `runout` is true where it had not failed after its cycles."""

    stress: np.ndarray
    cycles: np.ndarray
    runout: np.ndarray
    unit: str = ""
    origin: Origin | None = None
    warnings: tuple[str, ...] = ()


def make_tests(
    stress: np.ndarray,
    cycles: np.ndarray,
    runout: np.ndarray | None,
    stop: float | None,
    rows: np.ndarray | None = None,
) -> FatigueTests:
    """Checked tests. Those that reached `stop` cycles are run-outs too."""
    if (bad := (stress <= 0) | (cycles <= 0)).any():
        place = f"index {bad.argmax()}" if rows is None else f"row {rows[bad.argmax()]}"
        raise InputError(f"{place}: stress and cycles must be positive")
    warnings = []
    if stop is not None:
        runout = (cycles >= stop) | (False if runout is None else runout)
    elif runout is None:
        longest = cycles.max(initial=0)
        runout = cycles == longest
        if runout.sum() > 1:
            warnings.append(
                f"no run-outs are marked, so the {runout.sum()} tests that ended at {longest:.10g} "
                "cycles were taken as run-outs; --runout-cycles sets that figure"
            )
        else:
            runout[:] = False
            warnings.append(
                "no run-outs are marked, so every test was taken as a failure; "
                "give --runout-column or --runout-cycles if some were stopped"
            )
    return FatigueTests(stress, cycles, runout, warnings=tuple(warnings))


def read_tests(
    path: FilePath,
    columns: tuple[Column, Column, Column],
    runout_value: str | None,
    stop: float | None,
    unit: str | None,
    options: TableOptions,
) -> FatigueTests:
    """`columns` are those of the stress, the cycles and the outcome. A None is detected."""
    with inputs.opened(path, options) as table:
        stress, cycles, outcome = (None if c is None else table.find(c) for c in columns)
        if outcome is None:
            outcome = _outcome_column(table, {stress, cycles}, runout_value, stop)
        stress, cycles = _number_columns(table, stress, cycles, outcome)
        heading = table.headings[stress]
        table.headings[cycles].require_plain_count()
        if heading.says(r"log\w*|lg|ln"):
            raise InputError(f'the column "{heading.text}" must hold stresses, not logarithms')
        if heading.says(rf"{RANGE}|max\w*|δ\w*"):
            table.warnings.append(
                f'the curve is in terms of "{heading.text}", while a rainflow spectrum holds '
                "amplitudes; convert one to the other before summing damage"
            )
        values, kept = table.numbers(stress, cycles)
        used = [index for index in (stress, cycles, outcome) if index is not None]
        origin = Origin.of(path, table, used, kept)
        runout = None if outcome is None else _outcomes(table, outcome, kept, runout_value)
        tests = make_tests(values[0], values[1], runout, stop, table.rows[kept])
        symbol = settle_unit(heading, unit, table.warnings)
    warnings = (*table.warnings, *tests.warnings)
    return dataclasses.replace(tests, unit=symbol, origin=origin, warnings=warnings)


def _number_columns(
    table: inputs.DataTable, stress: int | None, cycles: int | None, outcome: int | None
) -> tuple[int, int]:
    free = [index for index in table.numeric if index not in (stress, cycles, outcome)]
    if cycles is None:
        found = table.named(rf"{CYCLES}|life|lives", free) or table.named(r"^n ?f?$", free)
        if not found and stress is not None and len(free) == 1:
            found = free
        if not found and stress is None and len(free) == 2:
            found = [_longer(table, free)]
        cycles = table.only(found, "the cycles", "--cycles-column")
    if stress is None:
        free = [index for index in free if index != cycles]
        found = table.named(AMPLITUDE, free) or table.named(_STRESS, free)
        found = [index for index in found or free if not table.headings[index].says("mean|ratio")]
        stress = table.only(found, "the stress", "--stress-column")
    if stress == cycles:
        raise InputError("stress and cycles must be two different columns")
    return stress, cycles


def _longer(table: inputs.DataTable, pair: list[int]) -> int:
    """Choose the cycles from two columns with unclear names: lives vary more than stresses."""
    spreads = [np.ptp(np.log(v[v > 0])) if (v > 0).any() else 0 for v in table.numbers(*pair)[0]]
    chosen = pair[int(np.argmax(spreads))]
    clear = max(spreads) > 2 * min(spreads)
    table.only([chosen] if clear else pair, "the cycles", "--cycles-column")
    name = shorten(table.headings[chosen].text)
    table.warnings.append(f'"{name}" was taken as the cycles; --cycles-column names another')
    return chosen


def _meaning(word: str) -> bool | None:
    """True for a word that means a run-out, False for a failure."""
    if re.fullmatch(_RUNOUT, word):
        return True
    return False if re.fullmatch(_FAILURE, word) else None


def _outcome_column(
    table: inputs.DataTable, taken: set[int | None], value: str | None, stop: float | None
) -> int | None:
    worded, named, flags = [], [], []
    for index, heading in enumerate(table.headings):
        words = {folded(cell) for cell in table.texts(index)} - {""}
        if index in taken or not words:
            continue
        if any(_meaning(word) is not None or word == folded(value or "") for word in words):
            worded.append(index)
        elif heading.says(f"{_RUNOUT}|{_FAILURE}") and (len(words) < 3 or words <= {*_YES, *_NO}):
            named.append(index)
        elif len(words) == 2 and words <= {*_YES, *_NO}:
            flags.append(index)
    found = worded or named or (flags if stop is None else [])
    if not found and value is None:
        return None
    return table.only(found, "the outcome", "--runout-column")


def _outcomes(
    table: inputs.DataTable, index: int, kept: np.ndarray, value: str | None
) -> np.ndarray:
    heading, texts = table.headings[index], table.texts(index)
    cells = [texts[position] for position in kept]
    words = [folded(cell) or cell for cell in cells]
    if value is not None:
        marked = np.array([word == (folded(value) or value) for word in words])
        if not marked.any():
            raise InputError(f'no cell of the column "{heading.text}" is "{shorten(value)}"')
        return marked
    meanings = {word: _meaning(word) for word in words}
    names_both = heading.says(f"({_FAILURE}) (or )?({_RUNOUT})")
    if heading.says(f"{_RUNOUT}|{_FAILURE}") and not names_both:
        yes = heading.says(_RUNOUT)
        meanings |= dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, not yes)
    kinds = {meanings[word] for word in words if word}
    if kinds in ({True}, {False}):  # Only one outcome is marked, and the other left blank.
        meanings[""] = not kinds.pop()
    for position, word, cell in zip(kept, words, cells, strict=True):
        if meanings[word] is None:
            raise InputError(
                f'column "{heading.text}": row {table.rows[position]}: is "{shorten(cell)}" a '
                "failure or a run-out? Give the mark of a run-out with --runout-value"
            )
    return np.array([meanings[word] for word in words])
