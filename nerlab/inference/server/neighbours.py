"""The routes for doccano's auto-labelling, and for clients of Hugging Face's token classification."""

from itertools import accumulate
from typing import Any

from fastapi import APIRouter, Request, Response

from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError
from nerlab.inference.server.service import Service, answered, json_response


def _for_doccano(document: Document) -> list[dict[str, Any]]:
    """doccano counts as JavaScript does, in UTF-16 units."""
    units = list(accumulate((2 if character > "\uffff" else 1 for character in document.text), initial=0))
    return [
        {"label": span.label, "start_offset": units[span.start], "end_offset": units[span.end]}
        for span in answered(document).entities
    ]


def _for_hugging_face(document: Document) -> list[dict[str, Any]]:
    return [
        {
            "entity_group": span.label,
            "score": 1.0 if span.confidence is None else span.confidence,
            "word": span.text,
            "start": span.start,
            "end": span.end,
        }
        for span in answered(document).entities
    ]


def routes(service: Service) -> APIRouter:
    router = APIRouter()

    @router.post("/doccano")
    async def doccano(request: Request) -> Response:
        text = (await service.read(request, '{"text": "…"}')).get("text")
        if not isinstance(text, str):
            raise NerlabError('text must be a string, as in {"text": "…"}.')
        [entities] = await service.tag(request, service.tagger, [text], _for_doccano)
        return json_response(entities)

    @router.post("/")
    async def token_classification(request: Request) -> Response:
        given = await service.read(request, '{"inputs": "…"}')
        inputs = given.get("inputs")
        texts = inputs if isinstance(inputs, list) else [inputs]
        if not all(isinstance(text, str) for text in texts):
            raise NerlabError('inputs must be a string or a list of strings, as in {"inputs": "…"}.')
        parameters = given.get("parameters") or {}
        ignored = (parameters.get("ignore_labels") or []) if isinstance(parameters, dict) else None
        if not isinstance(ignored, list):
            raise NerlabError('parameters must be an object, such as {"ignore_labels": ["LOC"]}.')
        results = await service.tag(request, service.tagger, texts, _for_hugging_face)
        results = [[entity for entity in found if entity["entity_group"] not in ignored] for found in results]
        return json_response(results if isinstance(inputs, list) else results[0])

    return router
