"""A model, and the ways into and out of one."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arrays, _drawing, _graphs, _native, _storm, _tables
from ._calls import path_of, prepare
from ._errors import ArgumentError, Error

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._keywords import Building, Calling, Path, Reading, States, Writing


class Model:
    """A model with exact weights. It never changes.

    Make one with `read` or a `from_` method. States count from 0. A float is read as its shortest
    decimal in a file would be, so `0.1` is 1/10 and `1 / 3` is 1/3. Every method raises
    `copar.Error` on bad input.
    """

    __module__ = "copar"

    def __init__(self, native: _native.Model, places: dict[Hashable, int] | None = None) -> None:
        if not isinstance(native, _native.Model):
            raise ArgumentError("make a Model with Model.read or one of the from_ methods")
        self._native = native
        self._places = places

    @classmethod
    def read(cls, path: Path, **options: Unpack[Reading]) -> Model:
        """Reads a file of any syntax that the commands read, plain or compressed."""
        return cls(_native.Model.read(path_of(path), prepare("read", options)))

    @classmethod
    def from_text(cls, text: str, **options: Unpack[Reading]) -> Model:
        """Reads CoPaR text, `.aut`, DRN or PRISM's `.tra` or `.pexp` from a string."""
        if not isinstance(text, str):
            raise ArgumentError(f"expected a str, not {type(text).__name__}")
        return cls(_native.Model.from_text(text, prepare("read", options)))

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        type: str,
        row_groups: ArrayLike | None = None,
        labels: Mapping[str, States] | None = None,
        rewards: Mapping[str, ArrayLike] | None = None,
        choice_rewards: Mapping[str, ArrayLike] | None = None,
        row_actions: Iterable[Hashable] | None = None,
        observations: ArrayLike | None = None,
        exit_rates: ArrayLike | None = None,
        initial: int | States | None = None,
        **options: Unpack[Building],
    ) -> Model:
        """Builds a model from a SciPy sparse matrix or a dense array, with a column for each state.

        Args:
            matrix: Probabilities or rates. A CTMC's may be its generator. In a transition system
                every entry but 0 is an edge.
            type: `"dtmc"`, `"ctmc"`, `"lts"`, or with a row for each choice `"mdp"`, `"pomdp"` or
                `"ma"`.
            row_groups: The first row of each state, where rows are choices.
            labels: For each name a mask, or the states that have the label.
            rewards: For each name, each state's reward.
            choice_rewards: For each name, what taking each row earns.
            row_actions: Each choice's action.
            observations: In a POMDP, each state's observation, as a number.
            exit_rates: In a Markov automaton, each row's exit rate, or 0 for an instant choice.
            initial: The initial state or states. The default is state 0.
        """
        kind = str(type).lower()
        fields = _tables.of_matrix(matrix, kind, row_groups)
        if row_actions is not None:
            if kind in (*_arrays.CHAINS, "lts"):
                raise Error(f"row_actions name choices, and a row of the type {kind} is none")
            if isinstance(row_actions, Mapping):
                raise ArgumentError("row_actions must list an action for each row, not be a dict")
            fields |= _arrays.action_fields(row_actions)
        fields |= {
            "type": kind,
            "labels": labels,
            "state_rewards": rewards,
            "choice_rewards": choice_rewards,
            "observations": observations,
            "exit_rates": exit_rates,
            "initial": initial,
        }
        return cls._build(fields, options)

    @classmethod
    def from_automaton(
        cls,
        successors: ArrayLike,
        accepting: States,
        *,
        letters: Iterable[Hashable] | None = None,
        initial: int | States | None = None,
        **options: Unpack[Building],
    ) -> Model:
        """Builds a deterministic automaton, as a transition system with the label `accepting`.

        Args:
            successors: A table with a row for each state and a column for each letter.
            accepting: A mask, or the accepting states.
            letters: The names of the columns. The default is their numbers.
            initial: The initial state. The default is state 0.
        """
        fields = _tables.of_automaton(successors, letters)
        fields |= {"type": "lts", "labels": {"accepting": accepting}, "initial": initial}
        return cls._build(fields, options)

    @classmethod
    def from_transitions(
        cls,
        transitions: Iterable[tuple[Hashable, Hashable, Hashable]],
        *,
        states: Iterable[Hashable] = (),
        labels: Mapping[str, Iterable[Hashable]] | None = None,
        initial: Hashable | Iterable[Hashable] = None,
        **options: Unpack[Building],
    ) -> Model:
        """Builds a transition system from `(source, action, target)`, with any hashable states.

        Args:
            transitions: The states count in order of first appearance, after `states`.
            states: States to list first, such as those without transitions.
            labels: For each name, the states that have the label.
            initial: The initial state or states. The default is the first.
        """
        fields, places = _tables.of_transitions(transitions, states)
        fields["type"] = "lts"
        return cls._build(_with_nodes(fields, places, labels, initial), options, places)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        type: str | None = None,
        labels: Mapping[str, Iterable[Hashable]] | None = None,
        attributes: Iterable[str] = (),
        initial: Hashable | Iterable[Hashable] = None,
        **options: Unpack[Building],
    ) -> Model:
        """Builds a model whose states are the nodes of a graph, in its order.

        It preserves the attributes `label`, `labels`, `rewards`, `initial` and `observation` of
        nodes, and `action` (or `label`), `weight`, `choice`, `rewards`, `upper_bound` and
        `exit_rate` of edges. An undirected edge leads both ways.

        Args:
            graph: Any NetworkX graph.
            type: The default is the graph's attribute `type`. Without that it is `"ma"` if edges
                have an `exit_rate`, `"lts"` for a graph without weights, an interval type if
                they have an `upper_bound`, `"mdp"` if they have a `choice`, `"dtmc"` if each
                node's weights sum to 1, and otherwise `"ctmc"`.
            labels: For further labels, the nodes that have them.
            attributes: Further attributes of nodes to preserve. Equal values get one label.
            initial: The initial node or nodes. The default is those marked, or the first.
        """
        fields, places = _graphs.to_fields(graph, type, attributes)
        return cls._build(_with_nodes(fields, places, labels, initial), options, places)

    @classmethod
    def from_stormpy(cls, model: Any, **options: Unpack[Reading]) -> Model:
        """Takes over a sparse model of stormpy, with its labels, rewards and numbering."""
        prepare("read", options)
        with _storm.scratch_folder() as folder:
            return cls.read(_storm.export(model, folder), **options)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], **options: Unpack[Building]) -> Model:
        """Builds a model from compressed sparse rows, in a dict like that of `to_arrays`."""
        known = {*_arrays.STARTS, *_arrays.INDICES, *_arrays.NUMBERS, *_arrays.REWARDS}
        known |= {"type", "labels", "action_names"}
        if not isinstance(arrays, Mapping) or "type" not in arrays or not known >= set(arrays):
            keys = ", ".join(sorted(known))
            raise ArgumentError(f"expected a dict that has a type, and no keys but {keys}")
        return cls._build(dict(arrays), options)

    @classmethod
    def _build(
        cls,
        fields: _arrays.Fields,
        options: Mapping[str, Any],
        places: dict[Hashable, int] | None = None,
    ) -> Model:
        fields = _arrays.to_native(fields)
        # Whoever passes actions means them, also where a file's would be ignored.
        if "actions" in fields and fields["type"] != "lts" and options.get("actions") is None:
            options = {**options, "actions": "keep"}
        return cls(_native.Model.from_arrays(fields, prepare("read", options)), places)

    @property
    def state_count(self) -> int:
        """The number of states."""
        return self._native.state_count()

    @property
    def type(self) -> str | None:
        """Such as `"dtmc"`, `"mdp"` or `"lts"`; `None` if the functor is of no such type."""
        return self._native.model_type()

    @property
    def functor(self) -> str:
        """The type of each state's value, as the first line of CoPaR text has it."""
        return self._native.functor()

    @property
    def initial_states(self) -> list[int]:
        """The numbers of the states that are marked as initial. CoPaR text may mark none."""
        return self._native.initial_states()

    @cached_property
    def names(self) -> Sequence[Hashable]:
        """What each state is called: its node, its name in the file, or else its number."""
        names = self._native.names() if self._places is None else self._places
        return range(self.state_count) if names is None else tuple(names)

    def state(self, name: Hashable) -> int:
        """The number of the state that has this place in `names`."""
        if self._places is None:
            return self._native.state(str(name))
        return _numbers(self._places, [name])[0]

    def _flag_names(self, names: Any) -> list[str]:
        """One state's name or several, as the library knows them."""
        if self._places is not None:
            return [str(state) for state in _numbers(self._places, names)]
        is_one = isinstance(names, str) or not isinstance(names, Iterable)
        listed = [names] if is_one else list(_graphs.marked(names))
        _arrays.refuse_mask(listed, self.state_count)
        return [str(self.names[self.state(name)]) for name in listed]

    def write(self, path: Path, **options: Unpack[Writing]) -> None:
        """Writes the syntax that the ending or `to` names. A file appears whole or not at all."""
        self._native.write(path_of(path), prepare("write", options))

    def to_text(self, **options: Unpack[Writing]) -> str:
        """The model as CoPaR text, or in the syntax that `to` names."""
        return self._native.to_text(prepare("write", options))

    def to_arrays(self, **options: Unpack[Calling]) -> dict[str, Any]:
        """The model as compressed sparse rows, with the floats nearest to its numbers.

        State `s` has the choices from `choice_starts[s]` up to `choice_starts[s + 1]`, and a
        choice has its `targets` and `weights` likewise by `branch_starts`. A Markov chain has no
        `choice_starts`, and a transition system no `branch_starts`. The other keys are `type`,
        `initial`, `labels`, `state_rewards` and `choice_rewards`, and where the model has them
        `actions`, `action_names`, `observations`, `exit_rates` and `upper_bounds`.
        """
        return _arrays.from_native(self._native.to_arrays(prepare("", options)))

    def to_matrix(self) -> Any:
        """A SciPy `csr_array` of the weights, with a row for each choice.

        For a transition system it has a row for each state, and counts the edges.
        """
        from scipy.sparse import csr_array

        arrays = self.to_arrays()
        if "upper_bounds" in arrays:
            raise Error("a matrix cannot hold intervals; use to_arrays")
        starts = arrays["choice_starts" if arrays["type"] == "lts" else "branch_starts"]
        weights = arrays.get("weights", np.ones(len(arrays["targets"])))
        matrix = csr_array((weights, arrays["targets"], starts), (len(starts) - 1, len(self.names)))
        matrix.sum_duplicates()
        return matrix

    def to_networkx(self) -> Any:
        """A `MultiDiGraph` of `names`, with the attributes that `from_networkx` reads."""
        import networkx

        graph: Any = networkx.MultiDiGraph()
        if self.state_count:
            _graphs.from_fields(self.to_arrays(), list(self.names), graph)
        return graph

    def to_stormpy(self, *, exact: bool = False) -> Any:
        """A sparse model of stormpy, of floats or if `exact` of rationals.

        Storm has no transition systems, so one becomes an MDP. A deadlock gets a loop and the label
        `deadlock`, as in the models that Storm builds.
        """
        if self.type == "lts":
            arrays = self.to_arrays()
            count = len(arrays["targets"])
            certain = {"branch_starts": np.arange(count + 1), "weights": np.ones(count)}
            return Model.from_arrays(arrays | certain | {"type": "mdp"}).to_stormpy(exact=exact)
        with _storm.scratch_folder() as folder:
            path = folder / "stormpy.umb"
            self.write(path, fractions=exact, for_="storm")
            return _storm.load(path)

    def __repr__(self) -> str:
        return f"<copar.Model: {self.state_count} states of {self.functor}>"

    def _repr_svg_(self) -> str | None:
        if not 0 < self.state_count <= _drawing.MAX_STATES:
            return None
        names = None if self._places is None else [str(name) for name in self._places]
        return _drawing.draw(self.to_text(to="dot"), names)


def model_of(source: Model | Path, command: str, options: Mapping[str, Any]) -> Model:
    """`source`, or the model in that file, read under the options of a subcommand."""
    if isinstance(source, Model):
        return source
    return Model(_native.Model.read(path_of(source), prepare(command, options)))


def _numbers(places: dict[Hashable, int], nodes: Any) -> list[int]:
    """The numbers of one node or of several."""

    def is_node(node: Any) -> bool:
        try:
            return node in places
        except TypeError:
            return False

    is_one = is_node(nodes) or isinstance(nodes, str) or not isinstance(nodes, Iterable)
    listed = [nodes] if is_one else list(_graphs.marked(nodes))
    _arrays.refuse_mask(listed, len(places))
    for node in listed:
        # `True` would pass for the node 1, and a mask for a list of nodes.
        if not is_node(node) or _arrays.is_truth(node) and not _has_truths(places):
            raise Error(f"there is no state {node!r}")
    return [places[node] for node in listed]


def _has_truths(places: dict[Hashable, int]) -> bool:
    return any(map(_arrays.is_truth, places))


def _with_nodes(
    fields: _arrays.Fields, places: dict[Hashable, int], labels: Any, initial: Any
) -> _arrays.Fields:
    """Adds labels and initial states that are given by node."""
    for name, nodes in _arrays.named("labels", {} if labels is None else labels):
        fields.setdefault("labels", {}).setdefault(name, set()).update(_numbers(places, nodes))
    if initial is not None:
        fields["initial"] = set(_numbers(places, initial))
    return fields
