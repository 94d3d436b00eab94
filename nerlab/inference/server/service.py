"""What every route shares: the model, the limits on a request, and the one queue."""

import asyncio
import json
from collections.abc import Callable
from typing import Any

from fastapi import HTTPException, Request, Response
from starlette.requests import ClientDisconnect

from nerlab.corpus.document import Document
from nerlab.corpus.formats.json_text import dump
from nerlab.corpus.silver import FAILURE
from nerlab.errors import NerlabError, Unavailable
from nerlab.inference.server.batching import Batcher, Job
from nerlab.inference.server.metrics import Metrics
from nerlab.inference.tagger import Tagger

_STALLED = 60  # seconds without a byte, after which an upload is given up


def json_response(value: Any) -> Response:
    """Half a surrogate pair, which JSON allows, stays an escape."""
    text = value if isinstance(value, str) else dump(value)
    return Response(text.encode(errors="backslashreplace"), media_type="application/json")


def answered(document: Document) -> Document:
    """For a protocol that cannot mark a failure, in which the text would seem to have no entities."""
    if FAILURE in document.meta:
        raise Unavailable(f"the tagger failed on a text ({document.meta[FAILURE]}).")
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

    async def _body(self, request: Request) -> bytearray:
        """Reading stops as soon as the limit is passed."""
        closing = {"Connection": "close"}
        too_large = HTTPException(413, f"a body may have up to {self.max_bytes:,} bytes. Send fewer texts.", closing)
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > self.max_bytes:
            raise too_large
        body = bytearray()
        chunks = request.stream()
        while True:
            try:
                async with asyncio.timeout(_STALLED):
                    body += await anext(chunks)
            except StopAsyncIteration:
                return body
            except TimeoutError:
                raise HTTPException(408, "the body stopped arriving. Send it again.", closing) from None
            if len(body) > self.max_bytes:
                raise too_large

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
        if self.in_hand >= self.max_queue:
            raise HTTPException(503, f"{self.max_queue:,} requests are waiting. Try again.", {"Retry-After": "1"})
        job = Job(tagger, texts, self.options | options, render)
        result: Any = asyncio.wrap_future(job.result)
        gone = asyncio.create_task(_disconnection(request))
        self.in_hand += 1
        try:
            self._batcher.submit(job)
            await asyncio.wait([result, gone], return_when=asyncio.FIRST_COMPLETED)
            if not result.done():
                raise ClientDisconnect
            self.metrics.characters.inc(job.size - len(texts))
            return result.result()
        finally:
            self.in_hand -= 1
            job.is_abandoned = True
            gone.cancel()
            result.cancel()
