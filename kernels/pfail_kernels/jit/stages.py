"""Cuts a program into short loops, which pass their values on through rows of scratch memory.

One long loop runs out of registers, and its passes cannot overlap. So each elementary function gets
a tight loop of its own, which is compiled once however often it is used, and the arithmetic goes in
loops with no branch between those.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from pfail_kernels.program import Program

LEAVES = ("input", "constant")
_COMPARISONS, _LOGIC = ("lt", "le", "eq"), ("and", "or", "not")


@dataclass
class Stage:
    """A loop over `steps`, which writes each (step, row) of `writes`; and then `calls`.

    A call is an operation and its operands' rows. Its result replaces the first of them.
    """

    steps: set[int] = field(default_factory=set)
    writes: list[tuple[int, int]] = field(default_factory=list)
    calls: list[tuple[str, list[int]]] = field(default_factory=list)


class Schedule:
    """The `early` stages lead to the `last`, which has all the results.

    `recount` has the counted conditions once more, from `compared`, the values that they compare.
    `rows` says where a value waits for a later stage than its own.
    """

    def __init__(self, program: Program, called: Collection[str]) -> None:
        self._steps = program.steps
        self._homes: dict[int, Stage] = {}
        self.rows: dict[int, int] = {}
        self.row_count = 0

        self.early = []
        for wave in self._waves(called):
            stage = self._stage(operand for step in wave for operand in self._steps[step][1])
            for step in wave:
                operation, operands = self._steps[step]
                rows = [self._write(stage, operand) for operand in operands]
                stage.calls.append((operation, rows))
                self.rows[step] = rows[0]
            self.early.append(stage)
        self.last = self._stage((*program.stored, *program.counted, *program.measured))
        for step in program.measured:
            if step not in self.rows:
                self.rows[step] = self._write(self.last, step)
        self.recount = self._stage(program.counted)
        self.compared = list(
            dict.fromkeys(
                operand
                for step in sorted(self.recount.steps)
                if self._steps[step][0] in _COMPARISONS
                for operand in self._steps[step][1]
            )
        )

    def _waves(self, called: Collection[str]) -> Sequence[list[int]]:
        """The called steps, grouped so that each needs only those of earlier groups."""
        depths: list[int] = []
        waves: dict[int, list[int]] = {}
        for step, (operation, operands) in enumerate(self._steps):
            depth = 0 if operation in LEAVES else max(depths[operand] for operand in operands)
            depths.append(depth + (operation in called))
            if operation in called:
                waves.setdefault(depth, []).append(step)
        return [waves[depth] for depth in sorted(waves)]

    def _stage(self, roots: Iterable[int]) -> Stage:
        """Numbers that an earlier stage has are kept for this one. Conditions are made again."""
        stage, seen, waiting = Stage(), set(), list(roots)
        while waiting:
            if (step := waiting.pop()) in seen:
                continue
            seen.add(step)
            operation, operands = self._steps[step]
            if step in self._homes and step not in self.rows:
                self.rows[step] = self._write(self._homes[step], step)
            if step in self.rows:
                continue
            stage.steps.add(step)
            if operation not in LEAVES:
                waiting += operands
                if operation not in (*_COMPARISONS, *_LOGIC):
                    self._homes[step] = stage
        return stage

    def _write(self, stage: Stage, step: int) -> int:
        stage.writes.append((step, self.row_count))
        self.row_count += 1
        return self.row_count - 1
