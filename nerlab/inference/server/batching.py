"""Tagging the requests that wait at any moment together, on one thread."""

import asyncio
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any

from nerlab.corpus.formats.records import dump
from nerlab.inference.tagger import Tagger

_BATCH = 20_000  # characters. A larger request is tagged in turns, so that it does not hold up the others.


@dataclass(eq=False)
class _Job:
    texts: deque[Any]  # those that are still to be tagged
    options: dict[str, Any]
    documents: list[str]  # as JSON
    done: asyncio.Future[None]


class Batcher:
    """It never waits for more requests: those that arrive while it works make the next batch."""

    def __init__(self, tagger: Tagger) -> None:
        self.tagger = tagger
        self._waiting, self._thread = deque[_Job](), ThreadPoolExecutor(1)
        self._worker: asyncio.Task[None] | None = None

    async def predict(self, texts: list[Any], options: dict[str, Any]) -> list[str]:
        self._waiting.append(job := _Job(deque(texts), options, [], asyncio.get_running_loop().create_future()))
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._work())
        await job.done
        return job.documents

    def _take(self) -> list[tuple[_Job, list[Any]]]:
        """Texts from the first job, and from the others with its options."""
        options, room, taken = self._waiting[0].options, _BATCH, []
        for job in [job for job in self._waiting if job.options == options]:
            texts = []
            while job.texts and room > 0:
                texts.append(job.texts.popleft())
                room -= len(texts[-1]) + 1
            self._waiting.remove(job)
            taken.append((job, texts))
            if room <= 0:
                break
        return taken

    def _tag(self, texts: list[Any], options: dict[str, Any]) -> list[str]:
        return [dump(document.to_dict()) for document in self.tagger.predict(texts, **options)]

    async def _run(self, taken: list[tuple[_Job, list[Any]]]) -> None:
        texts, options = [text for _, own in taken for text in own], taken[0][0].options
        try:
            documents = iter(await asyncio.wrap_future(self._thread.submit(self._tag, texts, options)))
        except Exception as error:  # one request's fault must not fail the others
            if len(taken) == 1 and not taken[0][0].done.done():
                taken[0][0].done.set_exception(error)
            for alone in taken if taken[1:] else ():
                await self._run([alone])
            return
        for job, own in taken:
            job.documents += islice(documents, len(own))
            if job.texts and not job.done.done():
                self._waiting.append(job)
            elif not job.done.done():
                job.done.set_result(None)

    async def _work(self) -> None:
        while self._waiting:
            await self._run(self._take())
