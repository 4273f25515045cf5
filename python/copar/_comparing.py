"""Whether models or states are equivalent, and if not, why."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from textwrap import dedent
from typing import TYPE_CHECKING, Any

from . import _native
from ._calls import path_of, prepare
from ._errors import Error
from ._model import Model, model_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import Comparing, Path, Refining


class Formula(str):
    """A modal formula, followed by a line for each of its named parts.

    Attributes:
        depth: Its modal depth.
    """

    __module__ = "copar"
    depth: int


def _formula(found: tuple[str, int] | None) -> Formula | None:
    if found is None:
        return None
    formula = Formula(dedent(found[0]))
    formula.depth = found[1]
    return formula


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer of `compare`. It is true if the models are equivalent, and prints as a sentence.

    Attributes:
        verdict: What `copar compare` prints.
        formula: For models that differ, a formula that holds in the witness and fails in every
            initial state of the other model.
        witness: The model, 0 for the first and 1 for the second, and the number of its state.
    """

    verdict: str
    formula: Formula | None
    witness: tuple[int, int] | None
    _is_equivalent: bool

    def __bool__(self) -> bool:
        return self._is_equivalent

    def __str__(self) -> str:
        return self.verdict

    def __repr__(self) -> str:
        return f"<copar.Comparison: {self.verdict}>"


def compare(first: Model | Path, second: Model | Path, **options: Unpack[Comparing]) -> Comparison:
    """Decides whether the initial states of two models, or of the models in files, are equivalent.

    Args:
        options: The flags of `copar compare`, such as `equivalence`, `hide` and `initial`; and
            `progress`.

    Raises:
        Error: If a model cannot be read or is empty, or if no functor fits both.
    """
    given: dict[str, Any] = dict(options)
    both = given.pop("initial", None)
    for key, model in ("initial_a", first), ("initial_b", second):
        if both is not None and given.get(key) is not None:
            raise Error(f"give either initial or {key}")
        names = given.get(key) if both is None else both
        if isinstance(model, Model) and names is not None:
            names = model._flag_names(names)
        given[key] = names
    inputs = [
        side._native if isinstance(side, Model) else path_of(side) for side in (first, second)
    ]
    found = _native.compare(inputs[0], inputs[1], prepare("compare", given))
    is_equivalent, verdict, formula, witness = found
    return Comparison(verdict, _formula(formula), witness, is_equivalent)


def explain(
    model: Model | Path, state: Hashable, other: Hashable, **options: Unpack[Refining]
) -> Formula | None:
    """A formula that holds in `state` and fails in `other`, or `None` if they are equivalent.

    Args:
        model: A `Model`, or the path of a file.
        state: One of the `Model.names`.
        other: Another.
        options: The flags of `copar explain`, and `progress`.

    Raises:
        Error: If the model cannot be read or lacks one of the states.
    """
    model = model_of(model, "explain", options)
    call = prepare("explain", options)
    return _formula(model._native.explain(model.state(state), model.state(other), call))
