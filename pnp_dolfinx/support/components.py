"""How one number of a result is named."""

from collections.abc import Iterator
from typing import Any

# The keys that lead to it, such as ("current", "top", "total").
Path = tuple[str, ...]


def components(path: Path, value: Any) -> Iterator[tuple[Path, Any]]:
    """Of a vector, with its axis as a last key. A number is its own."""
    if isinstance(value, list):
        yield from (((*path, axis), each) for axis, each in zip("xyz", value, strict=False))
    else:
        yield path, value
