"""NetworkX graphs as the library's arrays, and back."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ._arrays import (
    CHAINS,
    MAX_LABELS,
    Fields,
    action_fields,
    is_zero_or_one,
    names_of,
    numbers,
    starts_of,
)
from ._attributes import labels_for
from ._errors import ArgumentError, Error, note

# An edge's source, target and attributes.
Edge = tuple[int, int, dict[str, Any]]

# The share by which a row may miss 1, as in the library.
SUM_TOLERANCE = 1e-5


def to_fields(graph: Any, kind: str | None, keys: Iterable[str]) -> tuple[Fields, dict[Any, int]]:
    """The model, and the number of each node. The node attributes `keys` become labels too."""
    if not hasattr(graph, "is_directed"):
        raise ArgumentError(f"expected a NetworkX graph, not {type(graph).__name__}")
    places = {node: place for place, node in enumerate(graph)}
    edges = [(places[tail], places[head], data) for tail, head, data in graph.edges(data=True)]
    if not graph.is_directed():
        edges += [(head, tail, data) for tail, head, data in edges if tail != head]
    edges.sort(key=lambda edge: edge[0])
    kind = str(kind or graph.graph.get("type") or _guess_type(edges, len(places))).lower()
    nodes = [data for _, data in graph.nodes(data=True)]
    fields = _edge_fields(edges, kind, len(nodes))
    fields |= {
        "type": kind,
        "labels": _labels(nodes, [keys] if isinstance(keys, str) else list(keys)),
        "state_rewards": _rewards(nodes),
        "initial": {place for place, data in enumerate(nodes) if _is_initial(data)},
    }
    if kind == "pomdp":
        if any("observation" not in data for data in nodes):
            raise Error("each node of a POMDP needs the attribute 'observation'")
        fields["observations"] = [data["observation"] for data in nodes]
    return fields, places


def _is_initial(data: dict[str, Any]) -> bool:
    """Graph files give truth values as text, and pandas gives a missing one as NaN."""
    mark = data.get("initial")
    if isinstance(mark, str):
        return mark.strip('"').lower() not in ("", "0", "false", "no")
    try:
        return bool(mark) and bool(mark == mark)
    except (TypeError, ValueError):
        raise ArgumentError(f"the attribute 'initial' must be a truth value: {mark!r}") from None


def marked(members: Any) -> Any:
    """The keys that a dict of truth values marks. Anything else lists its members itself."""
    if isinstance(members, Mapping) and all(map(is_zero_or_one, members.values())):
        return [key for key, is_marked in members.items() if is_marked]
    return members


def _action(data: dict[str, Any]) -> Any:
    return data.get("action", data.get("label"))


def _weights(edges: list[Edge], key: str = "weight") -> Any:
    return numbers(
        f"the edges' {key}", [data.get(key, data.get("weight", 1)) for *_, data in edges]
    )


def _guess_type(edges: list[Edge], states: int) -> str:
    """Weights are never dropped unasked."""
    keys = {key for *_, data in edges for key in data}
    if "exit_rate" in keys:
        return "ma"
    if "weight" not in keys:
        return "lts"
    if "upper_bound" in keys:
        return "imdp" if "choice" in keys else "idtmc"
    if "choice" in keys:
        return "mdp"
    sums = np.bincount([edge[0] for edge in edges], _weights(edges), states)
    return "dtmc" if np.all((sums == 0) | (abs(sums - 1) <= SUM_TOLERANCE)) else "ctmc"


def _edge_fields(edges: list[Edge], kind: str, states: int) -> Fields:
    choices: list[list[Edge]] = []
    if kind in CHAINS:
        choices = [[] for _ in range(states)]
        for edge in edges:
            choices[edge[0]].append(edge)
    elif kind == "lts":
        choices = [[edge] for edge in edges]
    else:
        groups: dict[Hashable, list[Edge]] = {}
        try:
            for edge in edges:
                key = edge[0], edge[2].get("choice"), _action(edge[2])
                groups.setdefault(key, []).append(edge)
        except TypeError as error:
            raise ArgumentError(f"an action or a choice must be hashable: {error}") from None
        choices = list(groups.values())
        # A POMDP's strategy knows a choice by its position.
        if all(isinstance(choice[0][2].get("choice"), Integral) for choice in choices):
            choices.sort(key=lambda choice: (choice[0][0], choice[0][2]["choice"]))
    branches = [edge for choice in choices for edge in choice]
    fields: Fields = {
        "targets": np.array([edge[1] for edge in branches], np.uint32),
        "choice_rewards": _rewards([_shared(choice, "rewards") for choice in choices]),
    }
    if kind not in CHAINS:
        sources = np.array([choice[0][0] for choice in choices], np.intp)
        fields["choice_starts"] = starts_of(sources, states)
    if kind != "lts":
        fields["branch_starts"] = np.cumsum([0, *map(len, choices)])
        fields["weights"] = _weights(branches)
    if kind in ("idtmc", "imdp"):
        fields["upper_bounds"] = _weights(branches, "upper_bound")
    if kind == "ma":
        rates = (_shared(choice, "exit_rate") for choice in choices)
        fields["exit_rates"] = [data.get("exit_rate", 0) for data in rates]
    acting = branches if kind in CHAINS else [choice[0] for choice in choices]
    if any(_action(data) is not None for *_, data in acting):
        fields |= action_fields(_action(data) for *_, data in acting)
    return fields


def _shared(choice: list[Edge], key: str) -> dict[str, Any]:
    """The attributes of a choice's first edge, once the others agree on `key`."""
    if any(data.get(key) != choice[0][2].get(key) for *_, data in choice):
        raise Error(f"the edges of one choice of state {choice[0][0]} differ in {key!r}")
    return choice[0][2] if choice else {}


def _rewards(owners: list[dict[str, Any]]) -> dict[str, list[float]]:
    rewards = [data.get("rewards", {}) for data in owners]
    if not all(isinstance(own, dict) for own in rewards):
        raise ArgumentError("the attribute 'rewards' must be a dict from names to numbers")
    names = dict.fromkeys(name for own in rewards for name in own)
    return {name: [own.get(name, 0) for own in rewards] for name in names}


def _labels(nodes: list[dict[str, Any]], keys: list[str]) -> dict[str, set[int]]:
    members: dict[Hashable, set[int]] = {}
    try:
        for state, data in enumerate(nodes):
            for label in _labels_of(data):
                members.setdefault(label, set()).add(state)
    except TypeError as error:
        raise ArgumentError(f"a node's labels must be hashable: {error}") from None
    labels = dict(zip(names_of("labels", members), members.values(), strict=True))
    for key in keys:
        values = {state: data[key] for state, data in enumerate(nodes) if key in data}
        if nodes and not values:
            raise Error(f"no node has the attribute {key!r}")
        for name, states in labels_for(key, values).items():
            if name == "init":
                note("the label 'init' only marks the initial states, and tells no states apart")
            if labels.setdefault(name, states) != states:
                raise Error(f"the attribute {key!r} needs the label {name!r}, which is taken")
    if len(labels) > MAX_LABELS:
        raise Error(f"the nodes have more than {MAX_LABELS} different labels")
    return labels


def _labels_of(data: dict[str, Any]) -> Iterator[Hashable]:
    several = marked(data.get("labels", ()))
    yield from [several] if isinstance(several, str) else several
    label = data.get("label")
    if label is not None and not (isinstance(label, str) and label == ""):
        yield label


def from_fields(fields: Fields, nodes: list[Any], graph: Any) -> None:
    """Fills the empty `MultiDiGraph`, so that `to_fields` finds the same model in it."""
    kind = graph.graph["type"] = fields["type"]
    lists = {name: item.tolist() for name, item in fields.items() if isinstance(item, np.ndarray)}
    initial = set(lists["initial"])
    for state, node in enumerate(nodes):
        labels = [name for name, marks in fields["labels"].items() if marks[state]]
        data = {"labels": labels, "initial": state in initial}
        if "observations" in lists:
            data["observation"] = lists["observations"][state]
        graph.add_node(node, **data, **_rewards_at(fields["state_rewards"], state))
    for state, node in enumerate(nodes):
        for position, choice in enumerate(_elements(lists.get("choice_starts"), state)):
            shared = _rewards_at(fields["choice_rewards"], choice)
            if kind not in (*CHAINS, "lts"):
                shared["choice"] = position
            if "exit_rates" in lists:
                shared["exit_rate"] = lists["exit_rates"][choice]
            for branch in _elements(lists.get("branch_starts"), choice):
                data = dict(shared)
                for key, name in ("weight", "weights"), ("upper_bound", "upper_bounds"):
                    if name in lists:
                        data[key] = lists[name][branch]
                if "actions" in lists:
                    place = lists["actions"][branch if kind in CHAINS else choice]
                    if fields["action_names"][place]:
                        data["action"] = fields["action_names"][place]
                graph.add_edge(node, nodes[lists["targets"][branch]], **data)


def _elements(starts: list[int] | None, row: int) -> range:
    return range(row, row + 1) if starts is None else range(starts[row], starts[row + 1])


def _rewards_at(rewards: dict[str, Any], place: int) -> dict[str, Any]:
    own = {name: float(values[place]) for name, values in rewards.items()}
    return {"rewards": own} if own else {}
