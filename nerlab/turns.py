"""Letting long work give way to other work, or be abandoned, between two of its steps."""

from collections.abc import Callable
from contextvars import ContextVar

on_pause: ContextVar[Callable[[], None] | None] = ContextVar("on_pause", default=None)  # the server sets it


def pause() -> None:
    """Mark a point at which this thread's work may wait for its turn, or be ended by an exception."""
    if handler := on_pause.get():
        handler()
