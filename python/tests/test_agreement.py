"""On seeded random models, the package gives the partitions of the commands and of other tools."""

from pathlib import Path

import networkx
import numpy as np
import pytest
import scipy.sparse
from automata.fa.dfa import DFA
from bispy import compute_maximum_bisimulation
from support import FIXTURES, blocks_by_command, numbered

import copar


def test_bispy_on_random_graphs() -> None:
    merging = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        size = int(random.integers(1, 60))
        graph = networkx.gnm_random_graph(size, int(random.integers(2 * size)), seed, directed=True)
        colours = random.integers(1 + seed % 3, size=size)
        networkx.set_node_attributes(graph, dict(enumerate(colours)), "colour")
        first = [tuple(np.flatnonzero(colours == colour).tolist()) for colour in set(colours)]
        theirs = compute_maximum_bisimulation(graph, first)
        ours = copar.minimize(copar.Model.from_networkx(graph, attributes=["colour"])).members()
        assert set(map(frozenset, ours)) == set(map(frozenset, theirs)), seed
        merging += 1 < len(ours) < size
    assert merging > 100


def test_automata_lib_on_random_automata() -> None:
    merging = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        size, copies = int(random.integers(1, 15)), int(random.integers(1, 4))
        table = np.tile(random.integers(size, size=(size, 2)), (copies, 1))
        table += size * random.integers(copies, size=table.shape)
        accepting = np.tile(random.random(size) < 0.4, copies)
        automaton = DFA(
            states=set(range(len(table))),
            input_symbols={"a", "b"},
            transitions={state: {"a": a, "b": b} for state, (a, b) in enumerate(table.tolist())},
            initial_state=0,
            final_states=set(np.flatnonzero(accepting).tolist()),
        )
        # It drops the states that cannot be reached.
        theirs = automaton.minify(retain_names=True).states
        reached = frozenset().union(*theirs)
        result = copar.minimize(copar.Model.from_automaton(table, accepting), reachable=True)
        ours = {reached.intersection(block) for block in result.members()} - {frozenset()}
        assert ours == set(theirs), seed
        assert result.quotient.state_count == len(theirs)
        merging += 1 < len(theirs) < len(reached)
    assert merging > 50


@pytest.mark.filterwarnings("ignore::copar.Note")
@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_the_commands_on_random_matrices(kind: str, tmp_path: Path) -> None:
    merging = 0
    for seed in range(15):
        random = np.random.default_rng(seed)
        states = int(random.integers(5, 40))
        groups = np.cumsum([0, *random.integers(1, 3 if kind == "mdp" else 2, size=states)])
        matrix = np.zeros((groups[-1], states))
        for row in matrix:
            split = [[1.0], [0.5, 0.5], [1 / 3, 2 / 3]][random.integers(3)]
            row[random.choice(4, len(split), replace=False)] = split
        matrix *= 3 if kind == "ctmc" else 1
        goal = random.random(states) < 0.3
        lines = []
        for state in range(states):
            for choice, row in enumerate(matrix[groups[state] : groups[state + 1]]):
                start = f"{state} {choice}" if kind == "mdp" else f"{state}"
                lines += [f"{start} {target} {row[target]}" for target in np.flatnonzero(row)]
        counts = [states, len(matrix), len(lines)] if kind == "mdp" else [states, len(lines)]
        (tmp_path / "m.tra").write_text("\n".join([" ".join(map(str, counts)), *lines, ""]))
        marked = "".join(f"{state}: 1\n" for state in np.flatnonzero(goal))
        (tmp_path / "m.lab").write_text(f'0="init" 1="goal"\n{marked}')

        expected = blocks_by_command(tmp_path / "m.tra", "--type", kind, "--workers", "2")
        assert copar.minimize(tmp_path / "m.tra", type=kind).blocks.tolist() == expected
        for given in matrix, scipy.sparse.csr_array(matrix), scipy.sparse.coo_matrix(matrix):
            rows = groups if kind == "mdp" else None
            model = copar.Model.from_matrix(given, type=kind, row_groups=rows, labels={"g": goal})
            assert copar.minimize(model, workers=1 + seed % 3).blocks.tolist() == expected, seed
        graph = copar.Model.from_networkx(model.to_networkx())
        assert copar.minimize(graph).blocks.tolist() == expected, seed
        merging += max(expected) + 1 < states
    assert merging > 7


@pytest.mark.filterwarnings("ignore::copar.Note")
@pytest.mark.parametrize("name", ["courier.drn", "pumps.umb", "relay.tra", "kiosk.aut"])
def test_every_way_out_and_in_again_keeps_the_model(name: str) -> None:
    path = FIXTURES / "imports" / name
    model, expected = copar.Model.read(path), blocks_by_command(path)
    for back in (
        copar.Model.from_arrays(model.to_arrays()),
        copar.Model.from_networkx(model.to_networkx()),
        copar.Model.from_text(model.to_text(fractions=True)),
    ):
        assert numbered(copar.minimize(back).blocks.tolist()) == expected
        assert copar.compare(path, back)
