"""Turns keyword arguments into the commands' flags, which the library parses."""

import keyword
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

from . import _native
from ._arrays import is_truth, refuse_mask
from ._errors import ArgumentError, note

# What an empty list means where the flag's absence means something else.
EMPTY = {"hide-all-but": "", "allow": "", "sync": "none", "srew": "none", "trew": "none"}


@cache
def keywords_of(call: str) -> dict[str, tuple[str, str]]:
    """For each keyword of `read`, `write` or a subcommand, its flag and how that is given."""
    spelled = ((flag.replace("-", "_"), flag, kind) for flag, kind in _native.flags(call))
    return {name + "_" * keyword.iskeyword(name): (flag, kind) for name, flag, kind in spelled}


def prepare(call: str, keywords: Mapping[str, Any]) -> _native.Call:
    """A call with these options. One that is `None` keeps its default."""
    flags: list[str] = []
    for name, value in keywords.items():
        if name == "progress":
            if not (value is None or callable(value)):
                raise ArgumentError("progress must be a function of (phase, done, total)")
        elif name not in keywords_of(call):
            known = ", ".join(sorted([*keywords_of(call), "progress"]))
            raise ArgumentError(f"there is no option {name!r} here; there are {known}")
        elif value is not None:
            flags += _spell(name, *keywords_of(call)[name], value)
    return _native.Call(_parse(tuple(flags)), note, keywords.get("progress"))


def path_of(path: Any) -> str:
    try:
        return os.fsdecode(path)
    except TypeError:
        raise ArgumentError(f"expected a path, not {type(path).__name__}") from None


@lru_cache(maxsize=64)
def _parse(flags: tuple[str, ...]) -> _native.Options:
    """Parsing takes longer than minimising a small model, and a loop repeats its options."""
    return _native.Options(flags)


def _spell(name: str, flag: str, kind: str, value: Any) -> Iterator[str]:
    if kind == "switch":
        if not is_truth(value):
            raise ArgumentError(f"{name} must be True or False, not {type(value).__name__}")
        words = []
        if value:
            yield f"--{flag}"
    elif flag == "actions" and is_truth(value):
        words = ["keep" if value else "ignore"]
    elif isinstance(value, str | bytes | os.PathLike) or not isinstance(value, Iterable):
        words = [_word(value)]
    else:
        if isinstance(value, Mapping):
            words = [f"{key}={_word(item)}" for key, item in value.items()]
        else:
            items = list(value)
            if flag.startswith("initial"):
                refuse_mask(items, None)
            words = [_word(item) for item in items]
        if kind == "one":
            words = [_selection(words)]
        elif not words and flag in EMPTY:
            words = [EMPTY[flag]]
    yield from (f"--{flag}={word}" for word in words)


def _selection(names: list[str]) -> str:
    # Quotes keep a name with commas whole, and one that is `none` a name.
    return ",".join(name if '"' in name else f'"{name}"' for name in names) or "none"


def _word(value: Any) -> str:
    if isinstance(value, bytes | os.PathLike):
        return os.fsdecode(value)
    return str(value).lower() if is_truth(value) else str(value)
