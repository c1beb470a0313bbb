"""The tallies of a run's chunks, under `tallies/`.

Each file is for a fixed range of chunks and holds the first so many of them. It is replaced as a
whole while it fills up. So a long run leaves few files, and a damaged one costs only its own range.
"""

import itertools
import re
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pfail import schema
from pfail.execution import Chunk, Count, Moments, Tally
from pfail.storage import parquet
from pfail.storage.location import Location

SAVE_SECONDS = 2.0


def chunks_per_file(quantities: int) -> int:
    """For files of up to about a megabyte, with this many conditions and outputs."""
    return max(16, min(4096, 16384 // quantities))


class TallyStore:
    """`ends` gives the sample at which each undamaged file ended when the store was opened."""

    def __init__(self, location: Location, manifest: Mapping[str, Any]) -> None:
        self._location, self._fingerprint = location, manifest["fingerprint"]
        self._chunk_size, self.per_file = manifest["chunk_size"], manifest["chunks_per_file"]
        self._read: tuple[int, list[Tally]] = -1, []
        self.ends: dict[int, int] = {}
        for name in location.names(schema.TALLY_FOLDER):
            if match := re.fullmatch(r"(\d{18})\.parquet", name):
                self._register(int(match[1]) // self.per_file)

    def has(self, chunk: Chunk) -> bool:
        end = self.ends.get(chunk.number // self.per_file, 0)
        return chunk.number * self._chunk_size + chunk.samples <= end

    def get(self, number: int) -> Tally:
        index, row = divmod(number, self.per_file)
        if self._read[0] != index:
            self._read = index, _tallies(self._table(index))
        return self._read[1][row]

    def unbroken(self) -> int:
        """The samples up to the first chunk that is missing."""
        index, whole = 0, self.per_file * self._chunk_size
        while self.ends.get(index) == (index + 1) * whole:
            index += 1
        return self.ends.get(index, index * whole)

    @contextmanager
    def recording(
        self, write: Callable[[str, Any], None]
    ) -> Iterator[Callable[[int, Tally], None]]:
        """Yields `put(number, tally)`, for chunks in order. A thread saves them at intervals."""
        pending: deque[tuple[int, Tally]] = deque()
        latest: dict[int, Any] = {}
        mutex, ended = threading.Lock(), threading.Event()
        failures: list[Exception] = []

        def save() -> None:
            with mutex:
                rows = list(pending.copy())
                for index, run in itertools.groupby(rows, lambda row: row[0] // self.per_file):
                    group = list(run)
                    table = self._extended(index, latest.get(index), group)
                    write(self._name(index), _encoded(table))
                    latest.clear()
                    latest[index] = table
                    for _ in group:
                        pending.popleft()

        def keep_saving() -> None:
            try:
                while not ended.wait(SAVE_SECONDS):
                    save()
            except Exception as error:
                failures.append(error)

        def put(number: int, tally: Tally) -> None:
            pending.append((number, tally))
            if failures:
                raise failures[0]
            if len(pending) > 2 * self.per_file:
                save()

        saver = threading.Thread(target=keep_saving, name="pfail tallies", daemon=True)
        saver.start()
        try:
            yield put
        finally:
            ended.set()
            saver.join()
            save()

    def _name(self, index: int) -> str:
        return f"{schema.TALLY_FOLDER}/{index * self.per_file:018d}.parquet"

    def _table(self, index: int) -> Any:
        with parquet.reading(self._location, self._name(index), self._fingerprint) as file:
            return file.read(use_threads=False)

    def _register(self, index: int) -> None:
        with suppress(parquet.Damaged):
            table, first = self._table(index), index * self.per_file
            if table["chunk"].to_pylist() == list(range(first, first + len(table))):
                self.ends[index] = first * self._chunk_size + sum(table["samples"].to_pylist())

    def _extended(self, index: int, table: Any, rows: Sequence[tuple[int, Tally]]) -> Any:
        """The file's table with `rows`. They may replace a last chunk that was partial."""
        new = _table_of(rows).replace_schema_metadata({parquet.MARK: self._fingerprint})
        if not (before := rows[0][0] % self.per_file):
            return new
        table = self._table(index) if table is None else table
        return pa.concat_tables([table.slice(0, before), new]).combine_chunks()


def _encoded(table: Any) -> Any:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_statistics=False, **parquet.WRITING)
    return sink.getvalue()


def _table_of(rows: Sequence[tuple[int, Tally]]) -> Any:
    numbers = np.array([(number, t.samples, t.units) for number, t in rows], dtype=np.int64)
    columns = [parquet.array(column) for column in numbers.T]
    columns.append(_lists([tally.counts for _, tally in rows], Count, schema.COUNT))
    columns.append(_lists([tally.moments for _, tally in rows], Moments, schema.MOMENTS))
    return pa.Table.from_arrays(columns, ["chunk", "samples", "units", "counts", "moments"])


def _lists(lists: Sequence[Sequence[Any]], kind: Any, stored: schema.Record) -> Any:
    """Lists of named tuples as lists of structs."""
    types = [(k, "i8" if type(v) is int else "f8") for k, v in kind._field_defaults.items()]
    records = np.array([item for items in lists for item in items], dtype=types)
    fields = [parquet.array(records[name]) for name in stored.attributes.values()]
    structs = pa.StructArray.from_arrays(fields, list(stored.attributes))
    offsets = parquet.array(np.cumsum([0, *map(len, lists)], dtype=np.int32))
    return pa.ListArray.from_arrays(offsets, structs, pa.list_(pa.field("element", structs.type)))


def _tallies(table: Any) -> list[Tally]:
    return [
        Tally(
            row["samples"],
            row["units"],
            tuple(Count(**schema.COUNT.read(count)) for count in row["counts"]),
            tuple(Moments(**schema.MOMENTS.read(moments)) for moments in row["moments"]),
        )
        for row in table.to_pylist()
    ]
