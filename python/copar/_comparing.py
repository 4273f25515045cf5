"""Whether models or states are equivalent, or one refines the other, and if not, why."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from textwrap import dedent
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._calls import path_of, prepare
from ._errors import Error
from ._model import Model, model_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import Comparing, Path, Refining


@dataclass(frozen=True, repr=False)
class Counterexample:
    """A path of one model that shows behaviour which the other lacks. It prints as the commands'.

    Attributes:
        side: Which model or state has the path: 0 for the first and 1 for the second.
        states: The numbers of the states along it. Step `i` leads from `states[i]` to the next.
        actions: The action of each step as the input has it, also where it is hidden.
        silent: For each step, whether it is silent or hidden.
        ending: What the other side cannot do after the same visible actions. For `"trace"` it
            cannot even do the last of them.
        refused: For a refusal, the actions that the last state refuses.
        cycle: For a divergence, the first step of the silent cycle that the path ends with.
        observation: For an observation, the formula of the label or reward of the last state.
    """

    side: int
    states: list[int]
    actions: list[str]
    silent: list[bool]
    ending: Literal["trace", "deadlock", "refusal", "divergence", "observation"]
    refused: list[str] | None
    cycle: int | None
    observation: str | None
    _text: str
    _dot: str

    def to_dot(self) -> str:
        """A picture for Graphviz, in which silent steps are dashed."""
        return self._dot

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<copar.Counterexample: {self._text}>"


def _counterexample(fields: dict[str, Any] | None) -> Counterexample | None:
    return None if fields is None else Counterexample(**fields)


class Formula(str):
    """A modal formula, followed by a line for each of its named parts.

    Attributes:
        depth: Its modal depth.
        counterexample: For a transition system, a path that shows the same states to differ. There
            is none if only their branching does, or if a bounded search does not find one.
    """

    __module__ = "copar"
    depth: int
    counterexample: Counterexample | None


def _formula(found: tuple[str, int, dict[str, Any] | None] | None) -> Formula | None:
    if found is None:
        return None
    formula = Formula(dedent(found[0]))
    formula.depth = found[1]
    formula.counterexample = _counterexample(found[2])
    return formula


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer of `compare`. It is true if the answer is yes, and prints as the verdict.

    Attributes:
        verdict: What `copar compare` prints.
        formula: For models that differ, a formula that holds in the witness and fails in every
            initial state of the other model. Of the trace equivalences and the preorders only
            `sim` has one.
        witness: The model, 0 for the first and 1 for the second, and the number of its state. Under
            a preorder or a trace equivalence that is where the counterexample starts.
        counterexample: For transition systems, a path that shows the difference, if one does.
    """

    verdict: str
    formula: Formula | None
    witness: tuple[int, int] | None
    _holds: bool
    counterexample: Counterexample | None = None

    def __bool__(self) -> bool:
        return self._holds

    def __str__(self) -> str:
        return self.verdict

    def __repr__(self) -> str:
        return f"<copar.Comparison: {self.verdict}>"


def compare(
    first: Model | Path,
    second: Model | Path,
    *,
    preorder: str | None = None,
    **options: Unpack[Comparing],
) -> Comparison:
    """Decides whether the initial states of two models, or of the models in files, are equivalent.

    Args:
        preorder: Decide instead whether the first refines the second, by `trace`, `weak-trace`,
            `weak-failures`, `failures-divergence` or `sim`.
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
    call = prepare("compare", given)
    if preorder is None:
        found = _native.compare(input_of(first), input_of(second), call)
    elif given.get("equivalence") is None:
        found = _native.refines(input_of(first), input_of(second), str(preorder), call)
    else:
        raise Error("give either equivalence or preorder")
    holds, verdict, formula, witness, path = found
    return Comparison(verdict, _formula(formula), witness, holds, _counterexample(path))


def input_of(source: Model | Path) -> _native.Model | str:
    """A model or a path, for the calls that read files themselves."""
    return source._native if isinstance(source, Model) else path_of(source)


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
