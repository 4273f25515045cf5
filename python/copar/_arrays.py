"""Brings what users pass into the arrays that the library takes, and back.

`Fields` has the names of the library's `Arrays`. The library confirms that the arrays fit each
other; here only what a conversion would hide is refused.
"""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ArgumentError, Error, note

Fields = dict[str, Any]

STARTS = ("choice_starts", "branch_starts")
INDICES = ("targets", "actions", "observations", "initial")
NUMBERS = ("weights", "upper_bounds", "exit_rates")
REWARDS = ("state_rewards", "choice_rewards")
CHAINS = ("dtmc", "ctmc", "idtmc")

# The library's limit. It is applied here too, before a column is allocated for each.
MAX_LABELS = 10_000


def array(name: str, values: Any, dimensions: int | None = 1) -> NDArray[Any]:
    # NumPy drops the masks of a list's items too.
    parts = values if isinstance(values, list | tuple) else [values]
    can_be_masked = any(hasattr(kind, "mask") for kind in set(map(type, parts)))
    if can_be_masked and any(map(np.ma.is_masked, parts)):
        raise Error(f"{name} has masked entries")
    try:
        found = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise Error(f"{name} is no array: {error}") from None
    if dimensions not in (None, found.ndim):
        wanted = "one dimension" if dimensions == 1 else f"{dimensions} dimensions"
        raise Error(f"{name} must have {wanted}, but has the shape {found.shape}")
    return found


def indices(name: str, values: Any, dtype: type[np.integer[Any]] = np.uint32) -> NDArray[Any]:
    found = array(name, values)
    if found.size == 0:
        return np.empty(0, dtype)
    if found.dtype.kind not in "iu":
        raise Error(f"{name} must have integers, not {found.dtype}")
    if found.dtype.kind == "i" and found.min() < 0:
        raise Error(f"{name}[{found.argmin()}] is {found.min()}, which is negative")
    size = np.dtype(dtype).itemsize
    if found.itemsize > size and int(found.max()) >> 8 * size:
        raise Error(f"{name}[{found.argmax()}] is {found.max()}, which is out of range")
    if found.itemsize == size and found.dtype.isnative:
        found = found.view(dtype)
    return np.require(found, dtype, ["C", "A"])


def numbers(name: str, values: Any) -> NDArray[np.float64]:
    found = array(name, values)
    if found.dtype.kind not in "biuf":
        raise Error(f"{name} must have real numbers, not {found.dtype}")
    if isinstance(values, list | tuple) and len(kinds := set(map(type, values))) > 1:
        # NumPy has rounded or widened them to one type, so each type is converted on its own.
        doubles = np.empty(len(values))
        for kind in kinds:
            places = [place for place, value in enumerate(values) if type(value) is kind]
            doubles[places] = numbers(name, [values[place] for place in places])
        return doubles
    if found.dtype.kind in "iu" and max(-int(found.min(initial=0)), found.max(initial=0)) > 2**53:
        raise Error(f"{name} has an integer that a double cannot hold; use Model.from_text")
    if found.dtype.kind == "f" and found.itemsize < 8:
        # Widened as it is, the single 0.1 would become 0.10000000149011612.
        distinct, positions = np.unique(found, return_inverse=True)
        found = distinct.astype(str).astype(np.float64)[positions]
    if found.dtype.kind == "f" and found.itemsize > 8:
        distinct = np.unique(np.append(found[np.isfinite(found)], 0))
        if len(np.unique(distinct.astype(np.float64))) < len(distinct):
            raise Error(f"{name} has numbers that doubles cannot tell apart; use Model.from_text")
    return np.require(found, np.float64, ["C", "A"])


def is_truth(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def is_zero_or_one(value: object) -> bool:
    return isinstance(value, int | float | np.number | np.bool_) and value in (0, 1)


def refuse_mask(names: list[Any], count: int | None) -> None:
    """Refuses `names` of states that are more likely a 0 or 1 for each of `count` states."""
    has_repeats = len(names) > 2 and count in (None, len(names))
    if has_repeats and all(map(is_zero_or_one, names)):
        raise Error(
            "expected the names of states, but this looks like a mask;"
            " give a set of states, such as set(numpy.flatnonzero(mask))"
        )


def mask(name: str, states: Any, count: int) -> NDArray[np.bool_]:
    """Whether each state is among `states`, which are a mask already or a list of numbers."""
    is_listed = isinstance(states, Set | range)
    found = array(name, list(states) if is_listed else states)
    if found.dtype.kind == "b" and not is_listed:
        if len(found) != count:
            raise Error(f"{name} has {len(found)} entries, but there are {count} states")
        return np.ascontiguousarray(found)
    found = indices(name, found)
    if not is_listed and found.size and (found.max() <= 1 or len(found) == count):
        can_be_list = len(np.unique(found)) == len(found) and found.max() < count
        can_be_mask = len(found) == count and found.max() <= 1
        if can_be_mask and not can_be_list:
            return np.asarray(found != 0)
        if can_be_mask or not can_be_list:
            raise Error(f"{name} must be {count} truth values, or a set of states")
    if found.size and found.max() >= count:
        raise Error(f"{name} has the state {found.max()}, but there are only {count} states")
    marks = np.zeros(count, np.bool_)
    marks[found] = True
    return marks


def initial_states(given: Any, count: int) -> NDArray[Any]:
    """The numbers of the states in `given`: one state, or what `mask` takes."""
    if isinstance(given, int | np.integer):
        return indices("initial", [given])
    if isinstance(given, Set | range):
        return indices("initial", list(given))
    found = array("initial", given)
    if found.dtype.kind != "b":
        states = indices("initial", found)
        if len(np.unique(states)) == len(states):
            # This is the type that `to_arrays` gives, and its lists are never masks.
            if count == len(states) == 2 and states.max() == 1 and found.dtype != np.uint32:
                note(f"initial={states.tolist()} is taken as two states; a mask has truth values")
            return states
        if len(states) != count and states.max() > 1:
            return states
    states = indices("initial", np.flatnonzero(mask("initial", found, count)))
    if count and not len(states):
        note("the mask initial marks no state, so state 0 is initial")
    return states


def named(what: str, mapping: Any) -> Iterable[tuple[str, Any]]:
    if not isinstance(mapping, Mapping) or not all(isinstance(name, str) for name in mapping):
        raise ArgumentError(f"{what} must be a dict from names to arrays")
    if len(mapping) > MAX_LABELS:
        raise Error(f"there are more than {MAX_LABELS} {what}")
    return mapping.items()


def names_of(what: str, items: Iterable[Hashable]) -> list[str]:
    """The text of each of the distinct `items`. `None` is the unnamed one."""
    seen: dict[str, Hashable] = {}
    for item in items:
        name = "" if item is None else str(item)
        if name in seen:
            raise Error(f"the {what} {seen[name]!r} and {item!r} would have the same name")
        seen[name] = item
    return list(seen)


def action_fields(actions: Iterable[Hashable]) -> Fields:
    """`actions` and `action_names` from an action for each choice."""
    places: dict[Hashable, int] = {}
    try:
        cells = [places.setdefault(None if a == "" else a, len(places)) for a in actions]
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"an action must be hashable: {error}") from None
    return {"actions": np.array(cells, np.uint32), "action_names": names_of("actions", places)}


def starts_of(owners: NDArray[Any], count: int) -> NDArray[Any]:
    """Where the elements of each of `count` owners start, once they are sorted by owner."""
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])


def to_native(given: Mapping[str, Any]) -> Fields:
    """`given` with each array in the library's type. No array is copied that has it already."""
    fields: Fields = {"type": str(given["type"]).lower()}
    rest = {name: value for name, value in given.items() if value is not None and name != "type"}
    for name in STARTS:
        if name in rest:
            fields[name] = indices(name, rest.pop(name), np.uintp)
    starts = fields.get("branch_starts" if fields["type"] in CHAINS else "choice_starts", ())
    count = max(len(starts) - 1, 0)
    for name, value in rest.items():
        if name == "initial":
            fields[name] = initial_states(value, count)
        elif name in INDICES:
            fields[name] = indices(name, value)
        elif name in NUMBERS:
            fields[name] = numbers(name, value)
        elif name in REWARDS:
            items = named("rewards", value)
            fields[name] = {key: numbers(f"the reward {key!r}", item) for key, item in items}
        elif name == "labels":
            items = named("labels", value)
            fields[name] = {key: mask(f"the label {key!r}", item, count) for key, item in items}
        else:
            fields[name] = [str(item) for item in value]
    return fields


def from_native(fields: Fields) -> Fields:
    """The library's buffers as NumPy arrays, without those that the model does not need."""
    found: Fields = {"type": fields["type"]}
    for names, dtype in (STARTS, np.intp), (INDICES, np.uint32), (NUMBERS, np.float64):
        found |= {name: np.frombuffer(fields[name], dtype) for name in names if fields[name]}
    found.setdefault("targets", np.empty(0, np.uint32))
    if fields["type"] != "lts":
        found.setdefault("weights", np.empty(0))
    if fields["action_names"]:
        found["action_names"] = fields["action_names"]
    for name, kind in ("labels", "?"), ("state_rewards", "d"), ("choice_rewards", "d"):
        found[name] = {key: np.frombuffer(item, kind) for key, item in fields[name].items()}
    return found
