"""Telling apart what a chat server's complaints are about: one text, this moment, or the whole job."""

import json
import re
from contextlib import suppress
from typing import Literal, NamedTuple

_OF_THE_JOB = {
    401: "the key was refused",
    403: "access was refused",
    402: "payment is required",
    404: "it was not found",
}
_MODERATION = re.compile(r"(?i)moderat|flagged|content[ _-]?(filter|policy)|inspection|sensitive|safety")
_NO_CREDIT = re.compile(r"(?i)insufficient_quota|arrearage")


class NoAnswer(Exception):
    """This text gets no answer, though others may."""


class Rejected(NoAnswer):
    """The server would not take this request, perhaps for one of its parameters."""


class Exhausted(NoAnswer):
    """A passing fault that outlasted every retry."""


class Fault(NamedTuple):
    kind: Literal["text", "passing", "job"]
    status: int
    meaning: str = ""  # of a fault of the job


def _inner_status(body: str) -> int | None:
    """A gateway that has already sent 200 reports its provider's failure in the body."""
    with suppress(ValueError, AttributeError, RecursionError):
        response = json.loads(body)
        if response.get("error") and not response.get("choices"):
            code = response["error"].get("code") if isinstance(response["error"], dict) else None
            return code if type(code) is int and code >= 400 else 502
    return None


def fault_of(status: int, body: str) -> Fault | None:
    if 200 <= status < 300:
        inner = _inner_status(body)
        return None if inner is None else fault_of(inner, body)
    if status == 403 and _MODERATION.search(body):
        return Fault("text", status)
    if _NO_CREDIT.search(body):
        return Fault("job", status, "no credit is left")
    if status in _OF_THE_JOB or status < 400:
        return Fault("job", status, _OF_THE_JOB.get(status, "it redirects elsewhere"))
    return Fault("passing" if status >= 500 or status in (408, 429) else "text", status)
