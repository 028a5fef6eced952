"""Writes keywords as a problem file, so that one reader checks both."""

import json
import os
from collections.abc import Mapping
from typing import Any

from ._errors import InputError


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _pairs(table: Mapping[str, Any]) -> list[str]:
    # Python keeps `yield` and `from` for itself, so people write them with an underscore.
    return [f"{_quoted(str(key).rstrip('_'))} = {_value(value)}" for key, value in table.items() if value is not None]


def _value(value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return _quoted(os.fspath(value))
    if isinstance(value, bool | int | float):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    raise InputError(f"a problem's tables hold numbers, text, lists and dicts, and no {type(value).__name__}")


def document(tables: Mapping[str, Any]) -> str:
    lines = []
    for name, given in tables.items():
        is_single = name in ("grid", "material", "deck", "solver", "optimize")
        for table in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(table, Mapping):
                raise InputError(f"{name} must be a dict, or a list of dicts, and no {type(table).__name__}")
            lines += [f"[{name}]" if is_single else f"[[{name}]]", *_pairs(table)]
    return "\n".join(lines)
