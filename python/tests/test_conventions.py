"""What NumPy, SciPy and NetworkX mean by a value is what copar takes it for."""

import itertools
from decimal import Decimal
from fractions import Fraction
from typing import Any

import networkx
import numpy as np
import pytest
import scipy.sparse
from support import COFFEE, numbered

import copar
from copar import Model

FORMATS = ["csr", "csc", "coo", "bsr", "lil", "dok", "dia"]


def graph_of(key: str, values: list[Any]) -> Any:
    graph = networkx.DiGraph()
    graph.add_nodes_from((node, {key: value}) for node, value in enumerate(values))
    return graph


def blocks(model: Model) -> list[int]:
    return list(copar.minimize(model).blocks)


class Vague:
    def __repr__(self) -> str:
        return "vague"


# The values of one list are equal, and differ from all others.
CLASSES: list[list[Any]] = [
    [1, 1.0, True, np.float32(1), np.uint8(1), Fraction(1), Decimal("1.00"), 1 + 0j],
    [0, 0.0, -0.0, False, np.False_],
    [0.5, Fraction(1, 2), np.float16(0.5), np.longdouble(0.5)],
    [0.1],
    [np.float32(0.1)],
    [Fraction(1, 10), Decimal("0.1")],
    [2**53 + 1],
    [2**53, 2.0**53],
    [float("nan"), np.float32("nan"), Decimal("nan")],
    [float("inf"), np.float32("inf")],
    ["1", np.str_("1")],
    [None],
    [np.eye(1433)[100], np.eye(1433, dtype=int)[100]],
    [np.eye(1433)[101]],
    [np.array([0.123456789012])],
    [np.array([0.123456789013])],
    [np.array([1, 2]), [1.0, 2.0], np.array([2, 1], ">i2")[::-1]],
    [np.array([[1, 2]]), scipy.sparse.csr_array([[1, 2]])],
    [scipy.sparse.csr_array([[2, 1]])],
    [np.ma.array([1, 2], mask=[False, True]), np.ma.array([1, 3], mask=[False, True])],
    [(1, 2), (1.0, np.int64(2))],
    [(np.eye(2000)[500],)],
    [(np.eye(2000)[501],)],
    [{"a": 1, "b": 2}, {"b": 2.0, "a": 1}],
    [{0, 8}, frozenset([8, 0])],
    [np.timedelta64(5, "ns")],
    [np.timedelta64(5, "ps")],
    [np.datetime64("NaT", "s"), np.datetime64("NaT", "s")],
]


def test_attributes_are_told_apart_as_by_equality() -> None:
    graph = graph_of("x", [value for values in CLASSES for value in values])
    expected = [index for index, values in enumerate(CLASSES) for _ in values]
    assert blocks(Model.from_networkx(graph, attributes=["x"])) == expected


def test_equal_attributes_of_two_graphs_are_one_label() -> None:
    for values in CLASSES[2:] + [[1, 1.0], [0.0, -0.0]]:
        first, last = (graph_of("x", [value]) for value in (values[0], values[-1]))
        assert copar.compare(*(Model.from_networkx(it, attributes=["x"]) for it in (first, last)))


def test_attributes_that_would_share_a_name_are_refused() -> None:
    with pytest.raises(copar.Error, match="are not equal"):
        Model.from_networkx(graph_of("x", [Vague(), Vague()]), attributes=["x"])
    graph = graph_of("goal", [True, False])
    graph.nodes[1]["label"] = "goal"
    with pytest.raises(copar.Error, match="is taken"):
        Model.from_networkx(graph, attributes=["goal"])


def test_a_dict_of_truth_values_marks_only_the_true() -> None:
    graph = graph_of("labels", [{"a": True}, {"a": False}, [], ["a"]])
    assert blocks(Model.from_networkx(graph)) == [0, 1, 1, 0]
    graph = graph_of("goal", [False, True, False])
    marks = networkx.get_node_attributes(graph, "goal")
    model = Model.from_networkx(graph, labels={"goal": marks}, initial=marks)
    assert (blocks(model), model.initial_states) == ([0, 1, 0], [1])
    with pytest.raises(copar.Error, match="not be a dict"):
        Model.from_matrix(np.eye(2), type="mdp", row_actions={0: "a", 1: "a"})
    graph = graph_of("initial", ["False", float("nan"), "true", 0])
    assert Model.from_networkx(graph).initial_states == [2]


def test_no_number_on_an_edge_is_dropped_by_the_guess_of_the_type() -> None:
    cases: list[tuple[dict[str, float], str]] = [
        ({"upper_bound": 1}, "idtmc"),
        ({"upper_bound": 1, "choice": 0}, "imdp"),
        ({"exit_rate": 2}, "ma"),
    ]
    for data, kind in cases:
        assert Model.from_networkx(networkx.DiGraph([(0, 0, {"weight": 1, **data})])).type == kind


def test_choices_are_ordered_by_numbers_of_any_type() -> None:
    edges = [(0, head, {"weight": 1, "choice": np.int64(1 - head)}) for head in (0, 1)]
    arrays = Model.from_networkx(networkx.DiGraph(edges)).to_arrays()
    assert list(arrays["targets"]) == [1, 0]


def test_initial_is_read_as_a_label_is() -> None:
    def initial(states: Any, count: int = 4) -> list[int]:
        return Model.from_matrix(np.eye(count), type="dtmc", initial=states).initial_states

    for dtype in int, np.uint8, bool:
        assert initial(np.array([0, 0, 0, 1], dtype)) == [3]
    assert initial([1, 1, 0, 1]) == [0, 1, 3]
    assert initial([0, 1]) == initial({0, 1}) == initial(range(2)) == [0, 1]
    assert initial([3, 3]) == [3] and initial([0], 1) == [0]
    for unclear in [0, 0, 1], [0, 2, 2, 1], [0.0, 0.0, 0.0, 1.0]:
        with pytest.raises(copar.Error):
            initial(unclear)
    with pytest.warns(copar.Note, match="taken as two states"):
        assert initial([0, 1], 2) == [0, 1]
    with pytest.warns(copar.Note, match="marks no state"):
        assert initial(np.zeros(4, bool)) == [0]
    with pytest.raises(copar.Error, match="truth values, or a set"):
        Model.from_matrix(np.eye(4), type="dtmc", labels={"class": [0, 2, 2, 1]})


def test_a_mask_never_passes_for_names() -> None:
    mask, graph = np.array([0, 0, 0, 1]), networkx.path_graph(4)
    numbers = Model.from_matrix(np.eye(4), type="dtmc")
    calls: list[Any] = [
        lambda: Model.from_networkx(graph, labels={"goal": mask}),
        lambda: Model.from_networkx(graph, initial=mask),
        lambda: Model.from_transitions([], states=range(4), labels={"goal": mask}),
        lambda: copar.minimize(numbers, initial=mask),
        lambda: copar.compare(numbers, numbers, initial_a=mask),
        lambda: copar.compare(COFFEE, COFFEE, initial=[0, 0, 0, 1, 0, 0]),
    ]
    for call in calls:
        with pytest.raises(copar.Error, match="looks like a mask"):
            call()


@pytest.mark.parametrize(
    "entries",
    [
        np.array([1.0, -1.0]),
        np.array([3.0, -1.0]),
        np.array([0.0, -0.0]),
        np.array([0.25, 0.5], np.float32),
        np.array([1, -1]),
        np.array([128, 128], np.uint8),
        np.array([True, True]),
    ],
)
def test_a_sparse_matrix_is_its_dense_one(entries: Any) -> None:
    data = np.append(entries, np.ones(1, entries.dtype))
    for kind, form in itertools.product(["lts", "ctmc"], FORMATS):
        matrix = scipy.sparse.csr_array((data.copy(), [1, 1, 0], [0, 2, 3]), (2, 2))
        dense, sparse = matrix.toarray(), matrix.asformat(form)
        stored = sparse.nnz
        model = Model.from_matrix(sparse, type=kind)
        expected = dense != 0 if kind == "lts" else dense
        assert (model.to_matrix().toarray() == expected).all(), (kind, form)
        assert sparse.nnz == stored


def test_a_generator_may_have_its_diagonal_in_parts() -> None:
    matrix = scipy.sparse.csr_array(([-3.0, 2.0, 1.0], [0, 1, 0], [0, 3, 3]), (2, 2))
    assert Model.from_matrix(matrix, type="ctmc").to_matrix().toarray().tolist() == [[0, 2], [0, 0]]


def test_a_row_of_stored_zeros_is_no_choice() -> None:
    matrix = scipy.sparse.csr_array(([0.0, 1.0, 1.0], [1, 0, 1], [0, 1, 2, 3]), (3, 2))
    assert blocks(Model.from_matrix(matrix, type="mdp", row_groups=[0, 2])) == [0, 0]


def test_numbers_keep_their_value_in_any_type() -> None:
    def by_reward(rewards: Any) -> list[int]:
        return blocks(Model.from_matrix(np.eye(len(rewards)), type="dtmc", rewards={"r": rewards}))

    assert by_reward([0.0, -0.0, 0, 1, True, np.float32(0.1), 0.1]) == numbered("aaabbcc")
    assert by_reward(np.array([1, 9, 2, 9, 1, 9], ">f4")[::2]) == [0, 1, 0]
    refused: list[Any] = [[2**53 + 1, 2**53, 0.5], [1.0, np.ma.masked], [np.nan, 1]]
    if np.finfo(np.longdouble).eps < np.finfo(float).eps:
        refused.append(1 + np.array([0, np.finfo(np.longdouble).eps], np.longdouble))
    for rewards in refused:
        with pytest.raises(copar.Error):
            by_reward(rewards)
    with pytest.raises(copar.Error, match="masked"):
        Model.from_matrix([np.ma.array([1, 1], mask=[False, True]), [0, 1]], type="lts")
