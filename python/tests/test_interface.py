"""The package's calls, as users make them."""

import doctest
import shutil
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx
import numpy as np
import pytest
from support import COFFEE, FIXTURES, blocks_by_command, command

import copar
from copar import _calls, _keywords

CHAIN = [[0, 0.5, 0.5, 0], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 1]]


def test_a_result_has_what_the_commands_give(tmp_path: Path) -> None:
    result = copar.minimize(COFFEE, check=True)
    assert isinstance(result.blocks, np.ndarray)
    assert (result.blocks.tolist(), result.block_count) == (blocks_by_command(COFFEE), 3)
    result.quotient.write(tmp_path / "small.aut")
    printed = command("minimize", COFFEE, "-q", "-o", "-", "--to", "aut")
    assert (tmp_path / "small.aut").read_text() == result.quotient.to_text(to="aut") == printed

    files = tmp_path / "m.cpe", tmp_path / "r.cpr"
    result.write(*files)
    assert command("check", *files).startswith("stable: 6 states in 3 blocks")
    assert copar.Result.read(*files).quotient.to_text(to="aut") == printed


def test_compare_and_explain(tmp_path: Path) -> None:
    same = copar.compare(str(COFFEE), copar.minimize(COFFEE).quotient)
    assert same and same.formula is None
    other = tmp_path / "other.aut"
    other.write_text(COFFEE.read_text().replace('(2, "tea"', '(2, "milk"'))
    differing = copar.compare(COFFEE, other)
    assert not differing and differing.formula and differing.formula.depth == 2
    assert f"{differing}\n" == command("compare", COFFEE, other, status=1)
    assert copar.compare(COFFEE, COFFEE, initial_a=1, initial_b="2")
    assert copar.explain(COFFEE, 1, 2) is None
    formula = copar.explain(COFFEE, 1, 3)
    assert formula and command("explain", COFFEE, "1", "3").endswith(f" {formula}\n")


@pytest.mark.filterwarnings("ignore::copar.Note")
def test_keywords_are_the_flags() -> None:
    relay = FIXTURES / "imports" / "relay.tra"
    fewest = blocks_by_command(relay, "--labels", "none", "--rewards", "none")
    assert fewest != blocks_by_command(relay)
    for model in relay, copar.Model.read(relay, from_="prism"):
        result = copar.minimize(model, labels=[], rewards="none", workers=2, algorithm="plain")
        assert result.blocks.tolist() == fewest
    labels = {"none": {1}, "a,b": {2}, "c": {3}}
    model = copar.Model.from_matrix(np.eye(4), type="dtmc", labels=labels)
    assert copar.minimize(model, labels=["none", "a,b"]).blocks.tolist() == [0, 1, 2, 0]


def test_the_typed_keywords_exist() -> None:
    typed: dict[str, Any] = {
        "read": _keywords.Reading,
        "write": _keywords.Writing,
        "quotient": _keywords.Quotienting,
        "minimize": _keywords.Minimizing,
        "compare": _keywords.Comparing,
        "explain": _keywords.Refining,
        "compose": _keywords.Composing,
    }
    for call, keywords in [*typed.items(), ("minimize", _keywords.Determinizing)]:
        assert set(keywords.__annotations__) - set(_calls.keywords_of(call)) == {"progress"}


def test_nodes_keep_their_names() -> None:
    graph = networkx.DiGraph([((0, 0), "left"), ((0, 0), "right"), ("left", 9), ("apart", "apart")])
    graph.add_edge("right", 9)
    model = copar.Model.from_networkx(graph)
    result = copar.minimize(model, reachable=True, initial="left")
    assert result.members() == [[(0, 0)], ["left", "right"], [9], ["apart"]]
    assert result.quotient.state_count == 2
    assert np.array_equal(result.lift([5, 7]), [np.nan, 5, 5, 7, np.nan], equal_nan=True)
    assert list(model.to_networkx().edges()) == list(graph.edges())
    assert copar.explain(model, "left", "right") is None and copar.explain(model, (0, 0), 9)
    assert copar.compare(model, model, initial_a="left", initial_b="right")
    assert not copar.compare(model, model, initial_a=(0, 0), initial_b=9)


def test_a_graphs_weights_and_actions_count_unasked() -> None:
    def blocks(*edges: tuple[int, int, dict[str, object]]) -> list[int]:
        graph = networkx.MultiDiGraph()
        graph.add_nodes_from(range(3))
        graph.add_edges_from(edges)
        return list(copar.minimize(copar.Model.from_networkx(graph)).blocks)

    assert blocks((0, 2, {}), (1, 2, {}), (1, 2, {})) == [0, 0, 1]
    assert blocks((0, 2, {"weight": 2}), (1, 2, {"weight": 3})) == [0, 1, 2]
    assert blocks((0, 2, {"weight": 2}), (1, 2, {"weight": 1}), (1, 2, {})) == [0, 0, 1]
    assert blocks((0, 2, {"label": "a"}), (1, 2, {"action": "b"})) == [0, 1, 2]
    assert blocks((0, 2, {"action": "a", "weight": 1}), (1, 2, {"weight": 1})) == [0, 1, 2]
    path = copar.Model.from_networkx(networkx.path_graph(5), type="ctmc")
    assert copar.minimize(path).blocks.tolist() == [0, 1, 2, 1, 0]


def test_matrices_in_the_forms_that_users_have() -> None:
    def blocks(matrix: Any, kind: str = "dtmc", goal: Any = frozenset({3})) -> list[int]:
        model = copar.Model.from_matrix(matrix, type=kind, labels={"goal": goal})
        return list(copar.minimize(model).blocks)

    for goal in [3], range(3, 4), [0, 0, 0, 1], np.array([0, 9, 0, 9, 0, 9, 1, 9], bool)[::2]:
        assert blocks(CHAIN, goal=goal) == [0, 1, 1, 2]
    assert blocks(np.array(CHAIN, ">f8", order="F")) == [0, 1, 1, 2]
    assert blocks(np.array(CHAIN) != 0, "lts") == [0, 1, 1, 2]
    singles = np.array([[0, 0, 0.1, 0.2], [0, 0, 0.3, 0], [0] * 4, [0] * 4], np.float32)
    assert blocks(singles, "ctmc", set()) == [0, 0, 1, 1]
    generator = copar.Model.from_matrix([[-2, 2], [3, -3]], type="ctmc")
    assert generator.to_matrix().toarray().tolist() == [[0, 2], [3, 0]]


def test_a_lifted_strategy_makes_the_same_moves() -> None:
    rows = np.eye(4)[[2, 3, 3, 2, 2, 3]]
    model = copar.Model.from_matrix(rows, type="mdp", row_groups=[0, 2, 4, 5], labels={"g": {3}})
    result = copar.minimize(model)
    to_goal = int(result.quotient.to_matrix().toarray()[:2, 2].argmax())
    assert result.lift_strategy([to_goal, 0, -1]).tolist() == [1, 0, 0, -1]


def test_notes_become_warnings_at_the_callers_line() -> None:
    with pytest.warns(copar.Note, match="recovered 1 rounded weight") as caught:
        copar.Model.from_text("R^X\na: {a: 0.3333333333}\n")
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        copar.Model.from_text("R^X\na: {a: 0.3333333333}\n", weights="literal")


def test_a_small_model_draws_itself_and_its_text_stays_text() -> None:
    name, action = '<b>&amp;"\\n', "</text>], label=x"
    model = copar.Model.from_transitions([(name, action, 1), (1, "a", 1), (1, "b", name)])
    picture = ElementTree.fromstring(model._repr_svg_() or "")
    texts = {text.text for text in picture.findall("{*}text")}
    assert texts == {name, "1", action, "a", "b"}
    forks = copar.Model.from_text("P(DX)\ns: {{s: 1/2, t: 1/2}}\nt: {}\n")._repr_svg_()
    assert len(ElementTree.fromstring(forks or "").findall("{*}path")) == 3
    assert copar.Model.from_matrix(np.eye(200), type="dtmc")._repr_svg_() is None


@pytest.mark.filterwarnings("ignore::copar.Note")
def test_a_source_is_a_model() -> None:
    source = FIXTURES / "handover/crew.prism"
    model = copar.Model.read(source, const={"TRIES": 1})
    # Each of the three couriers is waiting, on the road, delivered, back, or has given up.
    assert model.state_count == 5**3
    result = copar.minimize(source, const={"TRIES": 1}, rewards=[])
    assert len(result.blocks) == 5**3 and result.block_count < 5**3
    with pytest.raises(copar.Error, match="more than 100 states"):
        copar.minimize(source, const={"TRIES": 1}, max_states=100)


def test_the_examples_in_the_docs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    text = (FIXTURES.parent / "docs/python.md").read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", "python.md", 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert not failed and tried > 30

    readme = (FIXTURES.parent / "README.md").read_text()
    exec(readme.split("```python\n")[1].split("```")[0], {})
    assert copar.Model.read("small.aut").state_count == 2
