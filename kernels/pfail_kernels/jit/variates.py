"""Block samplers: SFC64 in SIMD lanes, made into uniform, normal and exponential variates.

SFC64 is Chris Doty-Humphrey's generator, the one that NumPy also offers. It needs no multiplier,
which AVX2 lacks for 64-bit words, and its counter guarantees a period of at least 2^64.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import uint64
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros

from pfail_kernels.jit import simd, vector_math, ziggurat
from pfail_kernels.jit.simd import INT64, Cell, Lanes, after, helper
from pfail_kernels.jit.ziggurat import ALIAS, BOTTOM, CONVEX, GAP, KEEP, LAYERS, LEFT, RISE, SPAN
from pfail_kernels.layout import COUNTER, EXPONENTIAL, NORMAL, SPARE, STATE_WORDS, WIDTH

_NORMAL_WIDTHS, _NORMAL_SLIVERS = ziggurat.tables(normal=True)
_EXPONENTIAL_WIDTHS, _EXPONENTIAL_SLIVERS = ziggurat.tables(normal=False)
_GOLDEN = 0x9E3779B97F4A7C15
# One 64-bit word marks the passes of a run that hold a draw for the slow path.
_RUN = 64 * WIDTH
_LEAD = 8 * WIDTH

_exp = simd.scalar_function(vector_math.exp)
_log = simd.scalar_function(vector_math.log)


@contextmanager
def _words(builder: Any, state: Any, count: Any) -> Iterator[tuple[Any, Lanes]]:
    """A loop that yields an index and the next word of each lane."""
    a, b, c = (Cell(simd.load(builder, state, WIDTH * k, of=INT64)) for k in range(3))
    place = simd.address(builder, state, COUNTER)
    counter = Cell(simd.splat(builder, builder.load(place), WIDTH // 2))
    with simd.passes(builder, count) as index:
        word = a.get() + b.get() + counter.get().shuffle([*range(WIDTH // 2)] * 2)
        counter.set(counter.get() + 1)
        a.set(b.get() ^ (b.get() >> 11))
        b.set(c.get() + (c.get() << 3))
        c.set(_rotate_three_bytes(c.get()) + word)
        yield index, word
    for k, cell in enumerate((a, b, c)):
        cell.get().store(state, WIDTH * k)
    builder.store(counter.get().lane(0), place)


def _rotate_three_bytes(words: Lanes) -> Lanes:
    """A left rotation by 24 bits, as one byte shuffle instead of two shifts and an or."""
    step = -3 if sys.byteorder == "little" else 3
    order = [8 * lane + (byte + step) % 8 for lane in range(WIDTH) for byte in range(8)]
    return words.cast(simd.BYTE, width=8 * WIDTH).shuffle(order).cast(INT64, width=WIDTH)


def _open_unit(word: Lanes) -> Lanes:
    """The top 52 bits as (k + ½)/2^52, which is never 0 or 1."""
    return ((word >> 12) | 0x3FF0000000000000).floats() - (1 - 2.0**-53)


def _signed_unit(word: Lanes) -> Lanes:
    return ((word >> 12) | 0x4000000000000000).floats() - 3.0


@simd.procedure
def _fill_words(builder: Any, state: Any, out: Any, count: Any) -> None:
    with _words(builder, state, count) as (index, word):
        word.store(out, index)


@simd.procedure
def _fill_uniform(builder: Any, state: Any, out: Any, count: Any) -> None:
    with _words(builder, state, count) as (index, word):
        _open_unit(word).store(out, index)


def _layer_filler(widths: np.ndarray, unit: Callable[[Lanes], Lanes]) -> Any:
    """The fast path of the ziggurat, for the layers of these `widths`.

    A normal variate takes about eight instructions, two of which are loads of the ziggurat table.
    The number of instructions limits the speed, so nothing is gained by another block size, by
    masked index tables or by a larger ziggurat.
    """

    @simd.procedure
    def fill_layers(builder: Any, state: Any, out: Any, count: Any) -> Any:
        """Leaves NaN for the slow path, and returns a bit for each pass that has one."""
        content = cgutils.create_constant_array(simd.DOUBLE, widths.tolist())
        table = builder.gep(cgutils.global_constant(builder, "widths", content), [INT64(0)] * 2)
        marks = cgutils.alloca_once(builder, simd.BYTE, size=64)
        cgutils.memset(builder, marks, INT64(64), 0)
        rows = builder.bitcast(out, INT64.as_pointer())

        def convert(index: Any) -> None:
            # Scalar loads: a gather is slower on most processors.
            loaded = [builder.load(simd.address(builder, rows, index, k)) for k in range(WIDTH)]
            layers = [builder.and_(row, INT64(LAYERS - 1)) for row in loaded]
            width = [builder.load(simd.address(builder, table, layer)) for layer in layers]
            value = simd.assemble(builder, width) * unit(simd.load(builder, out, index, of=INT64))
            value.store(out, index)
            mark = builder.zext(Lanes.unordered(*value.halves()).packed(), simd.BYTE)
            builder.store(mark, simd.address(builder, marks, builder.udiv(index, INT64(WIDTH))))

        # The words are made ahead of their use, so that arithmetic overlaps with the loads.
        lead = simd.least(builder, count, _LEAD)
        rest = builder.and_(builder.add(builder.sub(count, lead), INT64(WIDTH - 1)), INT64(-WIDTH))
        with _words(builder, state, lead) as (index, word):
            word.store(out, index)
        with _words(builder, state, rest) as (index, word):
            convert(index)
            word.store(out, index, _LEAD)
        with simd.passes(builder, lead) as index:
            convert(builder.add(index, rest))
        found = Lanes(builder, builder.load(builder.bitcast(marks, _MARKS.as_pointer()), align=1))
        return Lanes(builder, builder.icmp_unsigned("!=", found.value, _MARKS(None))).packed()

    return fill_layers


_MARKS = simd.ir.VectorType(simd.BYTE, 64)
_fill_normal_layers = _layer_filler(_NORMAL_WIDTHS, _signed_unit)
_fill_exponential_layers = _layer_filler(_EXPONENTIAL_WIDTHS, _open_unit)


@helper
def _spare_word(state: Any) -> int:
    a, b, c = state[SPARE], state[SPARE + 1], state[SPARE + 2]
    word = a + b + state[SPARE + 3]
    state[SPARE] = b ^ (b >> uint64(11))
    state[SPARE + 1] = c + (c << uint64(3))
    state[SPARE + 2] = ((c << uint64(24)) | (c >> uint64(40))) + word
    state[SPARE + 3] += uint64(1)
    return word


@helper
def _fraction(word: int) -> float:
    return (np.int64(word >> uint64(12)) + 0.5) * 2.0**-52


@helper
def _leftover(state: Any, slivers: Any, normal: bool) -> float:
    """A draw from the part of the density that the layers leave uncovered."""
    while True:
        word = _spare_word(state)
        sign = 1.0 - 2.0 * (normal and (word & uint64(LAYERS)) != 0)
        row = np.int64(word & uint64(LAYERS - 1)) * ziggurat.SLIVER_SIZE
        other = np.int64(slivers[row + ALIAS]) * ziggurat.SLIVER_SIZE
        row = other if _fraction(word) >= slivers[row + KEEP] else row
        u, v = _fraction(_spare_word(state)), _fraction(_spare_word(state))
        if row == 0:
            beyond = -_log(u) / (slivers[LEFT] if normal else 1.0)
            if not normal or -2 * _log(v) > beyond * beyond:
                return sign * (slivers[LEFT] + beyond)
            continue
        # A convex density stays under the box's diagonal: fold the other triangle onto it.
        fold = slivers[row + CONVEX] * (u + v > 1)
        u, v = abs(fold - u), abs(fold - v)
        x, depth = slivers[row + LEFT] + u * slivers[row + SPAN], 1 - u - v
        if depth > slivers[row + GAP]:
            return sign * x
        height = slivers[row + BOTTOM] + v * slivers[row + RISE]
        if depth > -slivers[row + GAP] and height < _exp(-0.5 * x * x if normal else -x):
            return sign * x


@helper
def _finish(state: Any, out: Any, marks: int, slivers: Any, normal: bool) -> None:
    while marks:
        first = np.int64(trailing_zeros(marks)) * WIDTH
        marks &= marks - 1
        lanes = _missing(after(out, first))
        while lanes:
            out[first + trailing_zeros(lanes)] = _leftover(state, slivers, normal)
            lanes &= lanes - 1


@simd.procedure
def _missing(builder: Any, out: Any) -> Any:
    value = simd.load(builder, out)
    return builder.zext(value.unordered(value).packed(), INT64)


def fill(states: Any, kinds: Any, rows: int, out: Any, stride: int, count: int) -> int:
    """Write the next `count` variates of each stream, rounded up to whole passes, to its row."""
    for row in range(rows):
        state = after(states, row * STATE_WORDS)
        for first in range(0, count, _RUN):
            run, size = after(out, row * stride + first), min(_RUN, count - first)
            if kinds[row] == NORMAL:
                _finish(state, run, _fill_normal_layers(state, run, size), _NORMAL_SLIVERS, True)
            elif kinds[row] == EXPONENTIAL:
                marks = _fill_exponential_layers(state, run, size)
                _finish(state, run, marks, _EXPONENTIAL_SLIVERS, False)
            else:
                _fill_uniform(state, run, size)
    return 0


def fill_words(state: Any, out: Any, count: int, repeats: int) -> int:
    """The random bits alone, to test the generator and to measure its speed."""
    for _ in range(repeats):
        _fill_words(state, out, count)
    return 0


@helper
def _scramble(word: int) -> int:
    """SplitMix64's output function, a bijection."""
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


def start(states: Any, keys: Any, rows: int, chunk: int) -> int:
    """Set each stream to the start of a chunk, from its three key words."""
    for row in range(rows):
        state = after(states, row * STATE_WORDS)
        # Every lane is warmed up in the spare generator's place. The last one stays there.
        for lane in range(WIDTH + 1):
            offset = uint64(chunk * (WIDTH + 1) + lane) * uint64(_GOLDEN)
            for k in range(3):
                state[SPARE + k] = _scramble(keys[3 * row + k] + offset)
            state[SPARE + 3] = 1
            for _ in range(12):
                _spare_word(state)
            for k in range(3 if lane < WIDTH else 0):
                state[k * WIDTH + lane] = state[SPARE + k]
        state[COUNTER] = state[SPARE + 3]
    return 0
