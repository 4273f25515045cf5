"""Preorders, counterexamples, trace equivalences and composition."""

import pickle
from pathlib import Path

import pytest
from support import command

import copar

pytestmark = pytest.mark.filterwarnings("ignore::copar.Note")

BUFFER = "des (0,2,2)\n(0,put,1)\n(1,get,0)\n"
LOSSY = "des (0,3,3)\n(0,put,1)\n(1,get,0)\n(1,lose,2)\n"


def models(*texts: str) -> list[copar.Model]:
    return [copar.Model.from_text(text) for text in texts]


def test_a_preorder_gives_the_verdict_and_the_path_of_the_command(tmp_path: Path) -> None:
    lossy, buffer, picture = (tmp_path / name for name in ["lossy.aut", "buffer.aut", "path.dot"])
    lossy.write_text(LOSSY)
    buffer.write_text(BUFFER)
    assert copar.compare(lossy, buffer, preorder="weak-trace", hide="lose")
    answer = copar.compare(lossy, buffer, preorder="weak-failures", hide="lose")
    path = answer.counterexample
    assert not answer and path and answer.formula is None and answer.witness == (0, 0)
    assert (path.states, path.actions, path.silent) == ([0, 1, 2], ["put", "lose"], [False, True])
    assert path.ending == "deadlock" and pickle.loads(pickle.dumps(path)) == path
    flags = ["--preorder", "weak-failures", "--hide", "lose", "--path"]
    assert command("compare", lossy, buffer, *flags, picture, status=1) == f"{answer}\n"
    assert picture.read_text() == path.to_dot()


def test_each_ending_has_its_detail() -> None:
    buffer, looping, fickle = models(
        BUFFER,
        "des (0,3,2)\n(0,put,1)\n(1,get,0)\n(1,tau,1)\n",
        "des (0,4,3)\n(0,put,1)\n(1,get,0)\n(0,put,2)\n(2,put,1)\n",
    )
    path = copar.compare(buffer, looping, equivalence="dpbranching").counterexample
    assert path and (path.side, path.ending, path.cycle) == (1, "divergence", 1)
    path = copar.compare(fickle, buffer, equivalence="trace").counterexample
    assert path and (path.ending, path.actions) == ("trace", ["put", "put"])
    [drinks] = models("des (0,5,4)\n(0,tau,1)\n(0,milk,3)\n(1,tea,3)\n(2,tea,3)\n(2,milk,3)\n")
    formula = copar.explain(drinks, 0, 2, equivalence="weak")
    assert formula and formula.counterexample and formula.counterexample.refused == ["milk"]
    formula = copar.explain(models("2 x PX\np: (0, {})\nq: (1, {})\n")[0], "q", "p")
    assert formula and formula.counterexample and formula.counterexample.observation == "(.0 = 1)"


def test_compose_takes_python_values() -> None:
    [cell] = models(BUFFER)
    rename = [{"put": f"c{place}", "get": f"c{place + 1}"} for place in range(5)]
    row = copar.compose([cell] * 5, rename=rename, hide_all_but=["c0", "c5"], equivalence="weak")
    assert row.model.state_count == 6 and row.largest_product[0] < 32
    assert copar.compose([cell] * 5, rename=rename).model.state_count == 32
    assert copar.compose([cell, cell]).model.state_count == 2
    assert copar.compose([cell, cell], sync=[]).model.state_count == 4
    paired = copar.compose(
        [cell, cell],
        rename=[{"get": "s"}, {"put": "r"}],
        comm={("s", "r"): "pass"},
        allow=["put", "pass", "get"],
    )
    assert paired.largest_product == (4, 5) and '"pass"' in paired.model.to_text(to="aut")


def test_determinize_gives_the_minimal_dfa() -> None:
    nfa, lossy = models("2 x P({a,b} x X)\np: (0, {(a, p), (b, p), (a, q)})\nq: (1, {})\n", LOSSY)
    assert copar.determinize(nfa).state_count == 2
    assert copar.determinize(nfa, initial="q").state_count == 1
    least = copar.determinize(lossy, equivalence="weak-trace", hide="lose")
    assert copar.compare(least, models(BUFFER)[0])


def test_mistakes_are_named() -> None:
    cell, chain = models(BUFFER, "DX\np: {p: 1}\n")
    with pytest.raises(copar.Error, match="choose one of trace"):
        copar.compare(cell, cell, preorder="failures")
    with pytest.raises(copar.Error, match="either equivalence or preorder"):
        copar.compare(cell, cell, preorder="sim", equivalence="weak")
    with pytest.raises(copar.Error, match="for each part"):
        copar.compose([cell, cell], rename=[{"put": "a"}])
    with pytest.raises(copar.Error, match="a list of models"):
        copar.compose("cell.aut")
    with pytest.raises(copar.Error, match="no part"):
        copar.compose([])
    with pytest.raises(copar.Error, match="the type DTMC"):
        copar.determinize(chain)
    with pytest.raises(copar.Error, match="determinize"):
        copar.minimize(cell, equivalence="trace")
