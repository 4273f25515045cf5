"""Minimising, and its result."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arrays, _native
from ._calls import path_of, prepare
from ._drawing import MAX_STATES
from ._errors import Error
from ._model import Model, model_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack

    from ._keywords import Calling, Minimizing, Path, Quotienting


class Result:
    """A model with its states in blocks of equivalent ones. `minimize` makes it.

    Attributes:
        model: The model that was refined.
    """

    __module__ = "copar"

    def __init__(self, native: _native.Minimized, model: Model, call: _native.Call) -> None:
        self._native = native
        self._call = call
        self.model = model

    @classmethod
    def read(cls, model: Path, result: Path, **options: Unpack[Quotienting]) -> Result:
        """Takes up an encoding (`.cpe`) and its result (`.cpr`), as from a run on a cluster."""
        call = prepare("quotient", options)
        native = _native.Minimized.read(path_of(model), path_of(result), call)
        return cls(native, Model(native.model()), call)

    def write(self, model: Path, result: Path) -> None:
        """Writes the two files that `read` and the commands take."""
        self._native.write(path_of(model), path_of(result), self._call)

    @property
    def block_count(self) -> int:
        """The number of blocks."""
        return self._native.block_count()

    @cached_property
    def blocks(self) -> NDArray[np.intp]:
        """The block of each state. Blocks count from 0 in order of first appearance."""
        return np.frombuffer(self._native.blocks(self._call), np.intp)

    @cached_property
    def quotient(self) -> Model:
        """The minimised model. Its state `b` is block `b`, unless `reachable` drops some."""
        return Model(self._native.quotient(self._call))

    def members(self) -> list[list[Hashable]]:
        """For each block, the `Model.names` of its states."""
        members: list[list[Hashable]] = [[] for _ in range(self.block_count)]
        for name, block in zip(self.model.names, self.blocks.tolist(), strict=True):
            members[block].append(name)
        return members

    def lift(self, values: ArrayLike) -> NDArray[Any]:
        """Each state's value, from a value or a row of them for each state of the quotient.

        A state that `reachable` has dropped gets NaN.
        """
        found = _arrays.array("values", values, None)
        states = np.frombuffer(self._native.quotient_states(self._call), np.intp)
        count = int(states.max(initial=-1)) + 1
        if found.shape[:1] != (count,):
            raise Error(f"values has the shape {found.shape}, but the quotient has {count} states")
        if states.min(initial=0) < 0:
            if found.dtype.kind in "SU":
                found = found.astype(object)
            found = np.concatenate([found, np.full((1, *found.shape[1:]), np.nan)])
        return found[states]

    def lift_strategy(self, choices: ArrayLike) -> NDArray[np.intp]:
        """A memoryless strategy of the model, from one of the quotient.

        Each has for every state the place of a choice among the state's own, or -1 for none.
        """
        found = _arrays.array("choices", choices)
        if found.dtype.kind not in "iu":
            raise Error(f"choices must have integers, not {found.dtype}")
        places = np.minimum(found.astype(object), sys.maxsize).tolist()
        return np.frombuffer(self._native.lift_strategy(places, self._call), np.intp)

    def check(self, **options: Unpack[Calling]) -> None:
        """Confirms with exact arithmetic that the states of each block are equivalent.

        Raises:
            Error: If two are not.
        """
        verdict = self._native.check(prepare("", options))
        if verdict is not None:
            raise Error(verdict)

    def __repr__(self) -> str:
        return f"<copar.Result: {self.model.state_count} states in {self.block_count} blocks>"

    def _repr_svg_(self) -> str | None:
        return self.quotient._repr_svg_() if self.block_count <= MAX_STATES else None


def minimize(model: Model | Path, *, check: bool = False, **options: Unpack[Minimizing]) -> Result:
    """Finds the equivalent states of a model, or of the model in a file.

    Args:
        model: A `Model`, or the path of a file in any syntax that the commands read.
        check: Whether to confirm the result with exact arithmetic.
        options: The flags of `copar minimize`, such as `equivalence`, `hide`, `labels`,
            `tolerance`, `reachable` and `workers`; and `progress`, a function of
            `(phase, done, total)`.

    Raises:
        Error: If the model cannot be read, or the options do not fit it.
    """
    given: Mapping[str, Any] = options
    model = model_of(model, "minimize", {**given, "initial": None} if "initial" in given else given)
    if given.get("initial") is not None:
        given = {**given, "initial": model._flag_names(given["initial"])}
    call = prepare("minimize", given)
    result = Result(model._native.minimize(call), model, call)
    if check:
        result.check(workers=given.get("workers"), progress=given.get("progress"))
    return result
