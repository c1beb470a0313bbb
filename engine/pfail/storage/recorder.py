"""Records a run in a folder. Stored tallies are read back, and the rest are computed.

A resumed run therefore merges the same tallies in the same order as one that was never stopped.
"""

import bisect
import dataclasses
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing

from pfail import schema
from pfail.execution import Chunk, Job, Pool, Tally, Task
from pfail.execution.batch_size import BatchSizer
from pfail.storage import sample_files, tally_store
from pfail.storage.folder import Folder
from pfail.storage.sample_files import Part, SampleWriter, Span

PART_SECONDS = 1.0


class Inventory:
    """What a folder holds. `reach` is the sample at which its stored work ends. It only reads."""

    def __init__(self, folder: Folder) -> None:
        location, manifest = folder.location, folder.manifest
        self.tallies = tally_store.TallyStore(location, manifest)
        self._keeps = manifest["options"]["keep"] != "summary"
        found = sample_files.listed(location)
        fingerprint = manifest["fingerprint"]
        self.damaged = {p for p in found if not sample_files.is_sound(location, p, fingerprint)}
        self.parts = [part for part in found if part not in self.damaged]
        finished = manifest["finished"]["samples"] if manifest["finished"] else 0
        self.reach = max(
            [finished, *self.tallies.ends.values(), *(part.end for part in self.parts)]
        )

    def is_whole(self, samples: int) -> bool:
        kept = sample_files.unbroken(self.parts) if self._keeps else samples
        return self.tallies.unbroken() == kept == samples and not self.damaged


class Recorder:
    """An executor for one task. With no `writer`, only tallies are stored.

    `reopen` is called before the first change. So a cluster that turns out to be of no use leaves a
    finished run as it was.
    """

    def __init__(
        self,
        folder: Folder,
        inventory: Inventory,
        task: Task,
        pool: Pool,
        writer: SampleWriter | None,
        reopen: Callable[[], None],
    ) -> None:
        self._folder, self._inventory, self._pool, self._writer = folder, inventory, pool, writer
        self._reopen: Callable[[], None] | None = reopen
        self._size = task.job.chunk_size

        def progress(total: Tally) -> float:
            # A looser rule than the earlier one must not stop short of what is stored.
            return task.progress(total) if total.samples >= inventory.reach else 0.0

        self._task = dataclasses.replace(task, progress=progress)
        # A part that ends in a partial chunk is written again when the run goes on past it.
        self._parts = [p for p in inventory.parts if p.end == task.limit or not p.end % self._size]
        # The chunks that are merged, but whose part is not yet in place.
        self._unpublished: list[tuple[Chunk, Tally]] = []
        self._put: Callable[[int, Tally], None]

    def totals(self) -> Generator[Tally, None, None]:
        """The total after each chunk. However it ends, every merged tally is then stored."""
        self._prepare()
        with self._inventory.tallies.recording(self._folder.write) as self._put:
            with closing(self._task.steps(self)) as steps:
                for _, _, total in steps:
                    yield total
            self._begin()
            if self._unpublished and self._writer:
                # The run stopped within a span, whose draft has too many rows.
                chunks, tallies = zip(*self._unpublished, strict=True)
                self._publish(self._writer.write(chunks, tallies), chunks)

    def tallies(self, job: Job, chunks: Iterable[Chunk]) -> Generator[Tally, None, None]:
        store = self._inventory.tallies
        # A second iterator over the same chunks: a shared one would buffer all the stored ones.
        missing = (
            c for c in job.chunks(self._task.limit) if not store.has(c) or self._needs_part(c)
        )
        source = self._drafted(missing) if self._writer else self._pool.tallies(job, missing)
        with closing(source) as fresh:
            for chunk in chunks:
                if not store.has(chunk):
                    tally = next(fresh)
                    self._begin()
                    self._put(chunk.number, tally)
                else:
                    tally = next(fresh) if self._needs_part(chunk) else store.get(chunk.number)
                yield tally

    def _prepare(self) -> None:
        location = self._folder.location
        location.make_folder(schema.TALLY_FOLDER)
        if self._writer:
            location.make_folder(schema.SAMPLE_FOLDER)
            self._folder.write(self._writer.token, b"open")

    def _begin(self) -> None:
        if self._reopen:
            self._reopen()
            self._reopen = None
            for part in {*self._inventory.damaged, *self._inventory.parts} - {*self._parts}:
                self._folder.location.remove(part.name)

    def _needs_part(self, chunk: Chunk) -> bool:
        """Whether the chunk's samples are wanted, and in no part."""
        if not self._writer:
            return False
        start = chunk.number * self._size
        before = bisect.bisect_right(self._parts, start, key=lambda part: part.start)
        return not before or self._parts[before - 1].end <= start

    def _drafted(self, chunks: Iterable[Chunk]) -> Generator[Tally, None, None]:
        assert self._writer
        sizer = BatchSizer(PART_SECONDS)
        with closing(self._pool.map(self._writer, self._spans(chunks, sizer))) as drafts:
            for span, tallies, name, seconds in drafts:
                if name:
                    sizer.observe(len(tallies), seconds)
                for chunk, tally in zip(span.chunks, tallies, strict=True):
                    if name and chunk == span.chunks[-1]:
                        self._publish(name, span.chunks)
                    elif name:
                        self._unpublished.append((chunk, tally))
                    yield tally

    def _spans(self, chunks: Iterable[Chunk], sizer: BatchSizer) -> Iterator[Span]:
        # For consecutive chunks, the number minus the position is constant.
        runs = itertools.groupby(
            enumerate(chunks), lambda item: (item[1].number - item[0], self._needs_part(item[1]))
        )
        for (_, stored), run in runs:
            for _, first in run:
                # Shorter towards the end, so that no thread is left to finish alone.
                left = self._task.limit // self._size - first.number
                size = min(sizer.size(self._pool.count), max(1, left // (2 * self._pool.count)))
                others = (chunk for _, chunk in itertools.islice(run, size - 1))
                yield Span((first, *others), stored)

    def _publish(self, draft: str, chunks: Sequence[Chunk]) -> None:
        start = chunks[0].number * self._size
        self._begin()
        self._folder.confirm()
        part = Part(start, start + sum(chunk.samples for chunk in chunks))
        self._folder.location.publish(draft, part.name)
        self._unpublished.clear()
