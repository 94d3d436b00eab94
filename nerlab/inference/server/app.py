"""The application: its own routes, and what is done around every request."""

import time
import traceback
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.text.markup import STYLE
from nerlab.errors import NerlabError, Unavailable, log
from nerlab.inference.server import label_studio, neighbours
from nerlab.inference.server.access import VARIABLE, foreign_site, is_allowed
from nerlab.inference.server.service import Service, json_response, version_of
from nerlab.inference.tagging.tagger import Tagger
from nerlab.settings import build

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; connect-src 'self'; img-src data:"
_EXAMPLE = '{"texts": ["…"]}'


@dataclass
class _Options:
    threshold: float | dict[str, float] = 0
    top_k: int | None = None
    explain: bool = False
    join_lines: bool = False
    consistent: bool | None = None
    labels: list[str] | None = None


def _checked_texts(texts: Any) -> list[Any]:
    if not isinstance(texts, list):
        raise NerlabError(f"texts must be a list, as in {_EXAMPLE}.")
    for index, text in enumerate(texts):
        is_tokens = isinstance(text, list) and all(isinstance(token, str) and token for token in text)
        if not (isinstance(text, str) or is_tokens):
            raise NerlabError(f"texts[{index}] is {dump(text):.40}, not a string or a list of non-empty tokens.")
    return texts


def _refusal(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    response = json_response({"detail": detail[:500]})
    response.status_code = status
    response.headers.update(headers or {})
    return response


class _Guard:
    """Checks the secret, turns whatever is raised into an answer, and counts the request."""

    def __init__(self, app: ASGIApp, service: Service, secret: str | None, is_local: bool) -> None:
        self.app = app
        self.service = service
        self.secret = secret
        self.is_local = is_local

    def _refusal_of(self, request: Request) -> Response | None:
        """Return the answer to a request that is not let in."""
        if not self.secret and (site := foreign_site(request.headers, is_local=self.is_local)):
            return _refusal(403, f"this request is from or for another site, {site}. Set {VARIABLE} to allow those.")
        is_known = not self.secret or is_allowed(request.headers.get("authorization", ""), self.secret)
        request.scope["is_allowed"] = is_known
        if not is_known and request.scope["path"] != "/health":
            detail = f"send the server's {VARIABLE} as a Bearer token, or as a Basic password."
            return _refusal(401, detail, {"WWW-Authenticate": 'Basic realm="nerlab"'})
        if request.method == "POST" and self.service.in_hand >= self.service.max_queue:
            detail = f"{self.service.max_queue:,} requests are waiting. Try again."
            return _refusal(503, detail, {"Retry-After": "1", "Connection": "close"})
        return None

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if (response := self._refusal_of(Request(scope))) is None:
                with self.service.holding() if scope["method"] == "POST" else nullcontext():
                    return await self.app(scope, receive, send)
        except Unavailable as error:
            response = _refusal(502, str(error))
        except NerlabError as error:
            response = _refusal(422, str(error))
        except ClientDisconnect:
            response = Response(status_code=400)
        except Exception as error:
            log.warning(f"a request failed: {traceback.format_exc()}")
            response = _refusal(500, f"tagging failed with {type(error).__name__}. The server's log has the cause.")
        await response(scope, receive, send)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started = time.perf_counter()

        async def counted(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = scope["path"] if "endpoint" in scope else "other"  # so that clients cannot add labels
                self.service.metrics.requests.labels(route, message["status"]).inc()
                self.service.metrics.latency.labels(route).observe(time.perf_counter() - started)
            await send(message)

        await self._answer(scope, receive, counted)


def create_app(
    tagger: Tagger, *, max_bytes: int, max_queue: int, secret: str | None = None, is_local: bool = False, **options: Any
) -> FastAPI:
    """`options` are those of `Tagger.predict`, for the requests that give none. `app.state.service` has the model.

    A server that `is_local`, and has no secret, answers only to the names of this machine's loopback.
    """
    app = FastAPI(openapi_url=None)
    app.state.service = service = Service(tagger, max_bytes, max_queue, options)
    app.add_middleware(_Guard, service=service, secret=secret, is_local=is_local)
    app.include_router(label_studio.routes(service))
    app.include_router(neighbours.routes(service))
    page = Path(__file__).with_name("page.html").read_text("utf-8").replace("/* marks */", STYLE)

    @app.post("/predict")
    async def predict(request: Request) -> Response:
        given = await service.read(request, _EXAMPLE)
        texts = _checked_texts(given.pop("texts", None))
        build(_Options, given)
        tagger = service.tagger
        documents = await service.tag(request, tagger, texts, lambda found: dump(found.to_dict()), **given)
        return json_response(f'{{"documents": [{", ".join(documents)}], "model_version": "{version_of(tagger)}"}}')

    @app.api_route("/health", methods=["GET", "HEAD"])
    async def health(request: Request) -> dict[str, Any]:
        if not request.scope["is_allowed"]:
            return {"status": "ok"}
        tagger = service.tagger
        model = {"model": tagger.recogniser.name, "model_version": version_of(tagger), "labels": tagger.labels}
        return {"status": "ok", **model, "max_bytes": max_bytes}

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(service.metrics.exposition(), media_type=CONTENT_TYPE_LATEST)

    @app.api_route("/", methods=["GET", "HEAD"])
    async def home() -> Response:
        return Response(page, headers={"Content-Security-Policy": _POLICY}, media_type="text/html")

    return app
