"""Results to and from plain JSON values, by pydantic."""

import json
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from pydantic import TypeAdapter

T = TypeVar("T")


def _adapter(kind: Any) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter  # most commands of `hil analyze` never need it

    return TypeAdapter(kind)


adapter: Callable[[Any], "TypeAdapter[Any]"] = cache(_adapter)


def to_json(result: object) -> dict[str, Any]:
    """By way of text, since only there does pydantic write NaN and infinity as null."""
    fields: dict[str, Any] = json.loads(adapter(type(result)).dump_json(result))
    return fields


def from_json(kind: type[T], fields: dict[str, Any]) -> T:
    """Keys that are no fields are ignored. Raises `ValueError`."""
    result: T = adapter(kind).validate_python(fields)
    return result
