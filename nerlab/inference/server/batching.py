"""Sharing a tagger between requests, so that none can hold up the others.

Small requests that wait at the same moment are tagged together, on one thread. A large one has a thread of its own.
The large ones take turns, a slice of text at a time, so at most two threads are tagging.
"""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from nerlab.corpus.text.document import Document
from nerlab.inference.tagging.tagger import Tagger
from nerlab.turns import on_pause, pause

_SMALL = 2_000  # characters in a small request
_BATCH = 10_000  # characters in a batch of them
_SMALL_TOP_K = 10


class Abandoned(Exception):
    """Nobody waits for this work any longer."""


@dataclass(eq=False)
class Job:
    tagger: Tagger
    texts: list[Any]
    options: dict[str, Any]  # those of `Tagger.predict`
    render: Callable[[Document], Any]  # from a tagged document to its part of the answer
    result: Future[list[Any]] = field(default_factory=Future)
    is_abandoned: bool = False

    def __post_init__(self) -> None:
        self.size = sum(map(len, self.texts)) + len(self.texts)
        self.result.set_running_or_notify_cancel()

    @property
    def is_small(self) -> bool:
        return self.size <= _SMALL and (self.options.get("top_k") or 0) <= _SMALL_TOP_K

    def fail(self, error: BaseException) -> None:
        """A panic in native code is no Exception, and would end the event loop if it were raised there."""
        self.result.set_exception(error if isinstance(error, Exception) else RuntimeError(repr(error)))


class _Turns:
    """A lock that is granted in the order in which it was asked for."""

    def __init__(self) -> None:
        self._queue: deque[Job] = deque()
        self._changed = threading.Condition()

    def take(self, job: Job) -> None:
        with self._changed:
            self._queue.append(job)
            self._changed.wait_for(lambda: self._queue[0] is job)

    def give_up(self) -> None:
        with self._changed:
            self._queue.popleft()
            self._changed.notify_all()


class Batcher:
    """It never waits for more requests: those that arrive while it works make the next batch."""

    def __init__(self) -> None:
        self._small: deque[Job] = deque()
        self._thread = ThreadPoolExecutor(1)
        self._worker: asyncio.Task[None] | None = None
        self._turns = _Turns()

    def submit(self, job: Job) -> None:
        """Start on a job. Setting its `is_abandoned` drops whatever is left of it."""
        if not job.is_small:
            threading.Thread(target=self._tag_large, args=[job], daemon=True).start()
            return
        self._small.append(job)
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._work())

    def _tag_large(self, job: Job) -> None:
        def give_way() -> None:
            if job.is_abandoned:
                raise Abandoned
            self._turns.give_up()
            self._turns.take(job)

        on_pause.set(give_way)
        self._turns.take(job)
        try:
            pause()
            rendered = []
            for document in job.tagger.stream(job.texts, **job.options):
                rendered.append(job.render(document))
                pause()
            job.result.set_result(rendered)
        except BaseException as error:
            job.fail(error)
        finally:
            self._turns.give_up()

    def _next_batch(self) -> list[Job]:
        """The first job that is still wanted, and the others with its model and its options."""
        wanted = [job for job in self._small if not job.is_abandoned]
        batch = []
        room = _BATCH
        self._small.clear()
        for job in wanted:
            if room > 0 and (job.tagger, job.options) == (wanted[0].tagger, wanted[0].options):
                batch.append(job)
                room -= job.size
            else:
                self._small.append(job)
        return batch

    def _tag_small(self, batch: list[Job]) -> None:
        texts = [text for job in batch for text in job.texts]
        try:
            documents = iter(batch[0].tagger.predict(texts, **batch[0].options))
            results = [[job.render(document) for document in islice(documents, len(job.texts))] for job in batch]
        except BaseException as error:
            if len(batch) == 1:
                batch[0].fail(error)
                return
            for job in batch:  # one request's fault must not fail the others
                self._tag_small([job])
            return
        for job, result in zip(batch, results, strict=True):
            job.result.set_result(result)

    async def _work(self) -> None:
        while batch := self._next_batch():
            await asyncio.wrap_future(self._thread.submit(self._tag_small, batch))
