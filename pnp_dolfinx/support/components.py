"""Vectors among a result's numbers."""

from collections.abc import Iterator
from typing import Any


def components(path: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Of a vector, with its axis as a last key. A number is its own."""
    if isinstance(value, list):
        yield from (((*path, axis), each) for axis, each in zip("xyz", value, strict=False))
    else:
        yield path, value
