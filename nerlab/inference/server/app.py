"""The routes."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from starlette.requests import ClientDisconnect

from nerlab.corpus.markup import STYLE
from nerlab.errors import NerlabError
from nerlab.inference.server.batching import Batcher
from nerlab.inference.tagger import Tagger
from nerlab.settings import build

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; connect-src 'self'; img-src data:"


@dataclass
class _Query:
    texts: list[str | list[str]]
    threshold: float = 0
    top_k: int | None = None
    explain: bool = False


async def _body(request: Request, limit: int) -> bytearray:
    """Reading stops as soon as the limit is passed."""
    body, declared = bytearray(), request.headers.get("content-length", "")
    refusal = HTTPException(413, f"a body may have up to {limit:,} bytes. Send fewer texts.", {"Connection": "close"})
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise refusal
    return body


def _query(body: bytearray) -> dict[str, Any]:
    try:
        given = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise NerlabError(f"the body is not JSON ({error}).") from None
    if not isinstance(given, dict):
        raise NerlabError('the body must be an object, such as {"texts": ["…"]}.')
    query = build(_Query, given)
    if any(isinstance(text, list) and "" in text for text in query.texts):
        raise NerlabError("a token may not be empty.")
    return {name: value for name, value in vars(query).items() if name in given}


def create_app(tagger: Tagger, *, max_bytes: int, max_queue: int, threshold: float = 0) -> FastAPI:
    """`threshold` is for the requests that give none."""
    app, batcher, in_hand = FastAPI(openapi_url=None), Batcher(tagger), 0
    page = Path(__file__).with_name("page.html").read_text("utf-8").replace("/* marks */", STYLE)

    @app.post("/predict")
    async def predict(request: Request) -> Response:
        nonlocal in_hand
        try:
            options: dict[str, Any] = {"threshold": threshold} | _query(await _body(request, max_bytes))
            if in_hand >= max_queue:
                raise HTTPException(503, f"{max_queue:,} requests are waiting. Try again.", {"Retry-After": "1"})
            in_hand += 1
            try:
                documents = await batcher.predict(options.pop("texts"), options)
            finally:
                in_hand -= 1
        except NerlabError as error:
            raise HTTPException(422, str(error)[:500].encode(errors="backslashreplace").decode()) from None
        except ClientDisconnect:
            return Response(status_code=400)
        answer = f'{{"documents": [{", ".join(documents)}]}}'
        return Response(answer.encode(errors="backslashreplace"), media_type="application/json")

    @app.get("/health")
    async def health() -> dict[str, Any]:
        return {"status": "ok", "model": tagger.spec.model, "labels": tagger.labels, "max_bytes": max_bytes}

    @app.get("/")
    async def home() -> Response:
        return Response(page, headers={"Content-Security-Policy": _POLICY}, media_type="text/html")

    return app
