"""What every route shares: the model, the limits on a request, and the one queue."""

import asyncio
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import HTTPException, Request, Response
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from starlette.requests import ClientDisconnect

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, Unavailable
from nerlab.inference.server.batching import Batcher, Job
from nerlab.inference.tagging.tagger import MAX_READINGS, Tagger

_ANY_ANSWER = 100_000  # characters × readings, which are allowed however small a body must be
_STALLED = 60  # seconds in which a body must arrive


class Metrics:
    """What the server reports to Prometheus."""

    def __init__(self, queue_length: Callable[[], int]) -> None:
        self._registry = registry = CollectorRegistry()
        self.requests = Counter("nerlab_requests", "Requests answered.", ["route", "status"], registry=registry)
        self.latency = Histogram("nerlab_request_seconds", "Time to an answer.", ["route"], registry=registry)
        self.characters = Counter("nerlab_characters", "Characters tagged.", registry=registry)
        queue = Gauge("nerlab_queue_requests", "Requests waiting or being tagged.", registry=registry)
        queue.set_function(queue_length)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)


def json_response(value: Any) -> Response:
    """Half a surrogate pair, which JSON allows, stays an escape."""
    text = value if isinstance(value, str) else dump(value)
    return Response(text.encode(errors="backslashreplace"), media_type="application/json")


def version_of(tagger: Tagger) -> str:
    """It changes with whatever decides the answers. Label Studio skips a task that has a prediction of this version."""
    return f"nerlab-{tagger.recogniser.version[:12]}"


def answered(document: Document) -> Document:
    """For a protocol that cannot mark a failure, in which the text would seem to have no entities."""
    if document.failure:
        raise Unavailable(f"the tagger failed on a text ({document.failure}).")
    return document


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


class Service:
    """`tagger` may be replaced at any moment: a request keeps the one that it started with."""

    def __init__(self, tagger: Tagger, max_bytes: int, max_queue: int, options: dict[str, Any]) -> None:
        self.tagger = tagger
        self.max_bytes = max_bytes
        self.max_queue = max_queue
        self.options = options  # of `Tagger.predict`, for the requests that give none
        self.in_hand = 0
        self.metrics = Metrics(lambda: self.in_hand)
        self._batcher = Batcher()

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Count a request, from before its body is read until its answer is sent."""
        self.in_hand += 1
        try:
            yield
        finally:
            self.in_hand -= 1

    async def _body(self, request: Request) -> bytearray:
        """Reading stops as soon as the limit is passed."""
        closing = {"Connection": "close"}
        too_large = HTTPException(413, f"a body may have up to {self.max_bytes:,} bytes. Send fewer texts.", closing)
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > self.max_bytes:
            raise too_large
        body = bytearray()
        try:
            async with asyncio.timeout(_STALLED):
                async for chunk in request.stream():
                    body += chunk
                    if len(body) > self.max_bytes:
                        raise too_large
        except TimeoutError:
            raise HTTPException(408, f"the body did not arrive in {_STALLED} s. Send it again.", closing) from None
        return body

    async def read(self, request: Request, example: str) -> dict[str, Any]:
        """The request's JSON object. `example` shows a right one, in the message for a wrong one."""
        try:
            given = json.loads(await self._body(request))
        except (ValueError, RecursionError) as error:
            raise NerlabError(f"the body is not JSON ({error}).") from None
        if not isinstance(given, dict):
            raise NerlabError(f"the body must be an object, such as {example}.")
        return given

    async def tag(
        self, request: Request, tagger: Tagger, texts: list[Any], render: Callable[[Document], Any], **options: Any
    ) -> list[Any]:
        """What `render` makes of each tagged text. If the client goes away first, the work is dropped."""
        job = Job(tagger, texts, self.options | options, render)
        if job.size * min(job.options.get("top_k") or 1, MAX_READINGS) > max(self.max_bytes, _ANY_ANSWER):
            cause = f"characters × top_k may be up to {max(self.max_bytes, _ANY_ANSWER):,}"
            raise HTTPException(413, f"the answer would be too large: {cause}. Send less text, or lower top_k.")
        result: Any = asyncio.wrap_future(job.result)
        gone = asyncio.create_task(_disconnection(request))
        try:
            self._batcher.submit(job)
            await asyncio.wait([result, gone], return_when=asyncio.FIRST_COMPLETED)
            if not result.done():
                raise ClientDisconnect
            self.metrics.characters.inc(job.size - len(texts))
            return result.result()
        finally:
            job.is_abandoned = True
            gone.cancel()
            result.cancel()
