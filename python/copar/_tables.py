"""Matrices, lists of transitions and tables of automata, as the library's arrays."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import CHAINS, Fields, action_fields, array, indices, names_of, numbers, starts_of
from ._errors import ArgumentError, Error

# The share by which a generator's diagonal may miss its rates, as probabilities may miss 1.
GENERATOR_TOLERANCE = 1e-5


def of_matrix(matrix: Any, kind: str, row_groups: Any) -> Fields:
    starts, targets, weights, (rows, states) = _compressed_rows(matrix, kind)
    if row_groups is None and rows != states:
        hint = "" if kind in (*CHAINS, "lts") else "; row_groups says which rows a state has"
        raise Error(f"the matrix must be square, but has the shape {(rows, states)}{hint}")
    if kind in (*CHAINS, "lts") and row_groups is not None:
        raise Error(f"a model of the type {kind} has no row_groups")
    if kind == "lts":
        if not np.isfinite(weights).all():
            raise Error("the matrix has an entry that is not a finite number")
        starts, kept = _without(starts, weights == 0)
        return {"choice_starts": starts, "targets": targets[kept]}
    if kind == "ctmc" and weights.min(initial=0) < 0:
        starts, targets, weights = _rates_of_generator(starts, targets, weights)
    fields = {"branch_starts": starts, "targets": targets, "weights": weights}
    if kind not in CHAINS:
        groups = np.arange(states + 1) if row_groups is None else indices("row_groups", row_groups)
        # Storm lists where each group starts, and SciPy's way also where the last one ends.
        if len(groups) not in (states, states + 1):
            raise Error(f"row_groups has {len(groups)} entries, but there are {states} states")
        fields["choice_starts"] = np.append(groups, rows) if len(groups) == states else groups
    return fields


def _compressed_rows(
    matrix: Any, kind: str
) -> tuple[Any, Any, NDArray[np.float64], tuple[int, int]]:
    if not hasattr(matrix, "tocsr"):
        dense = array("the matrix", matrix, 2)
        rows, columns = np.nonzero(dense)
        weights = numbers("the matrix", dense[rows, columns])
        return starts_of(rows, len(dense)), columns, weights, (dense.shape[0], dense.shape[1])
    if len(matrix.shape) != 2:
        raise Error(f"the matrix must have 2 dimensions, but has the shape {matrix.shape}")
    sparse = matrix.tocsr()
    starts = indices("the matrix's indptr", sparse.indptr, np.uintp).view(np.intp)
    if len(starts) != sparse.shape[0] + 1 or starts[0] or (starts[1:] < starts[:-1]).any():
        raise Error("the matrix's indptr must ascend from 0, with an entry more than its rows")
    if min(len(sparse.indices), len(sparse.data)) < starts[-1]:
        raise Error("the matrix has fewer entries than its indptr says")
    targets, entries = sparse.indices[: starts[-1]], sparse.data[: starts[-1]]
    # Entries at one place stand for their sum. The library adds weights too, which comes to the
    # same and needs no copy, unless they cancel, overflow or are truth values.
    letter = entries.dtype.kind
    if letter in "biu" or letter == "f" and (kind == "lts" or not (entries >= 0).all()):
        starts, targets, entries = _summed(sparse, starts, targets, entries)
    return starts, targets, numbers("the matrix", entries), sparse.shape


def _summed(sparse: Any, starts: Any, targets: Any, entries: Any) -> tuple[Any, Any, Any]:
    """The rows with one entry for each place. A matrix without repeats keeps its order."""
    # A matrix remembers whether it has repeats, also after its arrays have changed.
    fresh = type(sparse)((entries, targets, sparse.indptr), shape=sparse.shape)
    if not fresh.has_canonical_format:
        fresh = fresh.copy()
        fresh.sum_duplicates()
        if fresh.nnz < len(entries):
            return fresh.indptr.astype(np.intp), fresh.indices, fresh.data
    return starts, targets, entries


def _without(starts: NDArray[Any], dropped: NDArray[np.bool_]) -> tuple[Any, NDArray[np.bool_]]:
    return starts - np.concatenate([[0], np.cumsum(dropped)])[starts], ~dropped


def _rates_of_generator(starts: Any, targets: Any, weights: Any) -> tuple[Any, Any, Any]:
    """Drops the diagonal, which must be what makes each row sum to 0."""
    states = len(starts) - 1
    sources = np.repeat(np.arange(states), np.diff(starts))
    diagonal = (sources == targets) & (weights < 0)
    if diagonal.any():
        sums = np.bincount(sources, weights, states)
        limits = GENERATOR_TOLERANCE * np.bincount(sources, abs(weights), states)
        for state in np.flatnonzero(~(abs(sums) <= limits) | np.isinf(sums))[:1]:
            why = f"its row {state} sums to {sums[state]}, not to 0"
            raise Error(f"the matrix has a negative diagonal like a generator, but {why}")
    starts, kept = _without(starts, diagonal)
    return starts, targets[kept], weights[kept]


def of_transitions(
    transitions: Iterable[tuple[Hashable, Hashable, Hashable]], states: Iterable[Hashable]
) -> tuple[Fields, dict[Hashable, int]]:
    """A transition system, and the number of each state."""
    places: dict[Hashable, int] = {}
    try:
        for state in states:
            places.setdefault(state, len(places))
        rows = [
            (places.setdefault(source, len(places)), action, places.setdefault(target, len(places)))
            for source, action, target in transitions
        ]
    except (TypeError, ValueError) as error:
        why = "a transition must be (source, action, target), with hashable parts"
        raise ArgumentError(f"{why}: {error}") from None
    rows.sort(key=lambda row: row[0])
    fields = {
        "choice_starts": starts_of(np.array([row[0] for row in rows], np.intp), len(places)),
        "targets": np.array([row[2] for row in rows], np.uint32),
    }
    return fields | action_fields(row[1] for row in rows), places


def of_automaton(successors: Any, letters: Iterable[Hashable] | None) -> Fields:
    table = array("successors", successors, 2)
    states, width = table.shape
    names = names_of("letters", range(width) if letters is None else letters)
    if len(names) != width:
        raise Error(f"there are {len(names)} letters, but successors has {width} columns")
    actions = np.empty(table.shape, np.uint32)
    actions[:] = np.arange(width)
    return {
        "choice_starts": np.arange(states + 1, dtype=np.uintp) * width,
        "targets": indices("successors", table.reshape(-1)),
        "actions": actions.reshape(-1),
        "action_names": names,
    }
