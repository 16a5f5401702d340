"""TOML in which every key keeps its place. tomli_w moves a table's tables behind its values."""

from collections.abc import Mapping
from typing import Any

import tomli_w


def toml_text(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> str:
    items = list(table.items())
    # Only the tables after the last plain value can have headings of their own.
    plain = max((k + 1 for k, (_, v) in enumerate(items) if not isinstance(v, Mapping)), default=0)
    lines = [f"[{'.'.join(map(_key, path))}]\n"] if path and (plain or not items) else []
    lines += [f"{_key(key)} = {_inline(value)}\n" for key, value in items[:plain]]
    parts = ["".join(lines), *(toml_text(value, (*path, key)) for key, value in items[plain:])]
    return "\n".join(filter(None, parts))


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
