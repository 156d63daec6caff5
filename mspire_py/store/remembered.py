"""Lets the steps of one analysis share what they read, within a budget of memory."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sqlalchemy import URL, Engine

_BUDGET_BYTES = 200 << 20
_Value = TypeVar("_Value")


@dataclass
class _Memory:
    values: dict[Hashable, Any] = field(default_factory=dict)
    free_bytes: int = _BUDGET_BYTES


_memories: dict[URL, _Memory] = {}
"""By address, so that a forked worker finds them too."""


@contextmanager
def remembering(engine: Engine) -> Iterator[None]:
    _memories[engine.url] = _Memory()
    try:
        yield
    finally:
        _memories.pop(engine.url, None)


def has_room(engine: Engine, size_bytes: int) -> bool:
    return (memory := _memories.get(engine.url)) is not None and size_bytes <= memory.free_bytes


def recalled(engine: Engine, key: Hashable) -> Any:
    return memory.values.get(key) if (memory := _memories.get(engine.url)) else None


def remembered(engine: Engine, key: Hashable, read: Callable[[], _Value], bytes_of: Callable[[_Value], int]) -> _Value:
    """`key` names rows that never change, such as an analysis's. The value is shared, so it must not be changed."""
    value: _Value | None = recalled(engine, key)
    if value is None:
        value, memory = read(), _memories.get(engine.url)
        if memory and (size := bytes_of(value)) <= memory.free_bytes:
            memory.values[key], memory.free_bytes = value, memory.free_bytes - size
    return value
