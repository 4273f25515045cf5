"""Bad input raises `copar.Error` with the cause."""

import pickle
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx
import numpy as np
import pytest
import scipy.sparse
from support import COFFEE

import copar

Model: Any = copar.Model
minimize: Any = copar.minimize
EYE = np.eye(3)


def chain(matrix: Any = EYE, type: str = "dtmc", **rest: Any) -> Any:
    return Model.from_matrix(matrix, type=type, **rest)


def spoiled(part: str, place: int, value: int) -> Any:
    matrix = scipy.sparse.csr_array(EYE)
    getattr(matrix, part)[place] = value
    return matrix


FAULTS: dict[str, Callable[[], object]] = {
    "must be square, but has the shape (2, 3)": lambda: chain(np.ones((2, 3))),
    "must have 2 dimensions, but has the shape (3,)": lambda: chain(np.ones(3)),
    "the matrix is no array": lambda: chain([[1], [0, 1]]),
    "must have real numbers, not complex128": lambda: chain(EYE * 1j),
    "from state 0 to state 0: `NaN` is not a finite number": lambda: chain(EYE * np.nan),
    "`inf` is not a finite number": lambda: chain([[np.inf]], "ctmc"),
    "an entry that is not a finite number": lambda: chain([[np.nan]], "lts"),
    "in state 0, the probabilities sum to 0.5, not to 1": lambda: chain(EYE / 2),
    "the weight `-1` is negative": lambda: chain([[0, -1], [0, 0]], "ctmc"),
    "its row 0 sums to 1.0, not to 0": lambda: chain([[-1, 2], [0, 0]], "ctmc"),
    "an integer that a double cannot hold": lambda: chain([[2**53 + 1]], "ctmc"),
    "has masked entries": lambda: chain(np.ma.masked_equal(EYE, 0)),
    "targets[1] is 7, but there are only 3 states": lambda: chain(spoiled("indices", 1, 7)),
    "targets[1] is -1, which is negative": lambda: chain(spoiled("indices", 1, -1)),
    "indptr must ascend": lambda: chain(spoiled("indptr", 1, 9)),
    "fewer entries than its indptr says": lambda: chain(spoiled("indptr", 3, 9)),
    'the type "pta" is none of dtmc': lambda: chain(type="pta"),
    "row_groups has 1 entries": lambda: chain(type="mdp", row_groups=[0]),
    "choice_starts must not descend": lambda: chain(type="mdp", row_groups=[0, 2, 1]),
    "observations has 0 entries, but there are 3 states": lambda: chain(type="pomdp"),
    "'g' has 2 entries, but there are 3 states": lambda: chain(labels={"g": [True, False]}),
    "'g' has the state 5": lambda: chain(labels={"g": {5}}),
    "'g' must be 3 truth values, or a set": lambda: chain(labels={"g": [0, 1, 1, 0]}),
    "'g' must be 2 truth values": lambda: chain(np.eye(2), labels={"g": [0, 1]}),
    "labels must be a dict": lambda: chain(labels=["g"]),
    "state 1 in the reward structure `r`: `NaN`": lambda: chain(rewards={"r": [0, np.nan, 0]}),
    "initial[0] is 3": lambda: chain(initial=3),
    "initial[0] is 1099511627776, which is out of range": lambda: chain(initial=2**40),
    "successors must have integers": lambda: Model.from_automaton([[0.0]], [True]),
    "1 letters, but successors has 2": lambda: Model.from_automaton([[0, 0]], {0}, letters="a"),
    "must be (source, action, target)": lambda: Model.from_transitions([(0, 1)]),
    "1 and '1' would have the same name": lambda: Model.from_transitions([(0, 1, 0), (0, "1", 0)]),
    "expected a NetworkX graph": lambda: Model.from_networkx({0: [1]}),
    "there is no state 'z'": lambda: Model.from_networkx(networkx.path_graph(2), initial="z"),
    "there is no state True": lambda: Model.from_transitions([(0, 0, 1)], labels={"g": [True]}),
    "expected a sparse model of stormpy": lambda: Model.from_stormpy(EYE),
    "expected a dict that has a type": lambda: Model.from_arrays({"type": "lts", "edges": []}),
    "expected a path, not int": lambda: minimize(3),
    "No such file": lambda: minimize("missing.aut"),
    "there is no option 'lables' here": lambda: minimize(COFFEE, lables=[]),
    "there is no option 'reachable' here": lambda: chain().write("m.drn", reachable=True),
    "invalid value '0' for '--workers": lambda: minimize(COFFEE, workers=0),
    "reachable must be True or False": lambda: minimize(COFFEE, reachable="no"),
    'there is no state "9"': lambda: minimize(COFFEE, initial=9),
    "--labels names the label `goal`": lambda: minimize(chain(), labels=["goal"]),
    "the ending names no syntax": lambda: chain().write("m.pdf"),
    "this syntax is binary": lambda: chain().to_text(to="umb"),
    "is not that of a Markov chain": lambda: Model.from_text("X x X\na: (a, a)").to_arrays(),
    "the quotient has 1 states": lambda: minimize(chain()).lift([1, 2]),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_the_cause_is_named(cause: str) -> None:
    with pytest.raises(copar.Error, match=re.escape(cause)):
        FAULTS[cause]()


def test_an_error_has_its_place_as_fields_and_survives_pickling(tmp_path: Path) -> None:
    (tmp_path / "m.copar").write_text("PX\na: {b}\n")
    with pytest.raises(copar.Error) as caught:
        copar.minimize(tmp_path / "m.copar")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.path, error.line, error.column) == (tmp_path / "m.copar", 2, 5)
    assert str(error).startswith(f"{tmp_path}/m.copar:2:5: {error.reason}\n")
