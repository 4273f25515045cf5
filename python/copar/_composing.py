"""New transition systems: the product of several, and the deterministic form of one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _native
from ._calls import prepare
from ._comparing import input_of
from ._errors import ArgumentError
from ._model import Model

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import Composing, Determinizing, Path


@dataclass(frozen=True, eq=False)
class Composition:
    """The answer of `compose`.

    Attributes:
        model: The composed system. Its initial state is state 0.
        largest_product: The states and the transitions of the largest product on the way.
    """

    model: Model
    largest_product: tuple[int, int]


def compose(parts: Iterable[Model | Path], **options: Unpack[Composing]) -> Composition:
    """The reachable product of transition systems that run in parallel.

    By default they synchronise on the labels that they share. With an `equivalence`, each part and
    each partial product is minimised.

    Args:
        parts: Models, or the paths of files. One may be given several times.
        options: The flags of `copar compose`, and `progress`. `rename` has for each part a mapping
            from old names to new ones, or `None`. `comm` maps tuples of names to a new name, as in
            `{("send", "receive"): "message"}`. An empty `sync` interleaves the parts.

    Raises:
        Error: If a part cannot be read or is no transition system, or if a product is too large.
    """
    if isinstance(parts, str | bytes | os.PathLike) or not isinstance(parts, Iterable):
        raise ArgumentError("parts must be a list of models or paths")
    inputs = [input_of(part) for part in parts]
    given: dict[str, Any] = dict(options)
    if given.get("rename") is not None:
        given["rename"] = _renamings(given["rename"], len(inputs))
    if isinstance(given.get("comm"), Mapping):
        given["comm"] = [
            f"{names if isinstance(names, str) else '|'.join(names)}->{result}"
            for names, result in given["comm"].items()
        ]
    model, largest = _native.compose(inputs, prepare("compose", given))
    return Composition(Model(model), largest)


def _renamings(rename: Any, parts: int) -> list[str]:
    listed = list(rename) if isinstance(rename, Iterable) else []
    if len(listed) != parts or not all(it is None or isinstance(it, Mapping) for it in listed):
        raise ArgumentError("rename must be a list with a mapping or None for each part")
    return [
        f"{number}:{old}={new}"
        for number, names in enumerate(listed, 1)
        for old, new in (names or {}).items()
    ]


def determinize(model: Model | Path, **options: Unpack[Determinizing]) -> Model:
    """The least deterministic transition system with the traces of the model's initial states.

    Labels of states mark accepting states, so an automaton becomes its minimal DFA.

    Args:
        model: A `Model`, or the path of a file.
        options: The flags of `copar minimize`, and `progress`. The `equivalence` is `"trace"` by
            default, and under `"weak-trace"` silent steps do not count.

    Raises:
        Error: If the model is no transition system, or if the work outgrows `memory`.
    """
    given: dict[str, Any] = dict(options)
    if given.get("equivalence") not in (None, "trace", "weak-trace"):
        raise ArgumentError('equivalence must be "trace" or "weak-trace" here')
    if isinstance(model, Model) and given.get("initial") is not None:
        given["initial"] = model._flag_names(given["initial"])
    return Model(_native.determinize(input_of(model), prepare("minimize", given)))
