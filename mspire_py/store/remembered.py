"""Lets the steps of one analysis share what they read, within a budget of memory."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sqlalchemy import Engine

_BUDGET_BYTES = 200 << 20
_Value = TypeVar("_Value")


@dataclass
class _Memory:
    values: dict[Hashable, Any] = field(default_factory=dict)
    free_bytes: int = _BUDGET_BYTES


_memories: dict[Engine, _Memory] = {}


@contextmanager
def remembering(engine: Engine) -> Iterator[None]:
    _memories[engine] = _Memory()
    try:
        yield
    finally:
        _memories.pop(engine, None)


def has_room(engine: Engine, size_bytes: int) -> bool:
    return (memory := _memories.get(engine)) is not None and size_bytes <= memory.free_bytes


def recalled(engine: Engine, key: Hashable) -> Any:
    return memory.values.get(key) if (memory := _memories.get(engine)) else None


def remembered(engine: Engine, key: Hashable, read: Callable[[], _Value], bytes_of: Callable[[_Value], int]) -> _Value:
    """`key` names rows that never change, such as an analysis's. The value is shared, so it must not be changed."""
    value: _Value | None = recalled(engine, key)
    if value is None:
        value, memory = read(), _memories.get(engine)
        if memory and (size := bytes_of(value)) <= memory.free_bytes:
            memory.values[key], memory.free_bytes = value, memory.free_bytes - size
    return value
