"""Builds a Storm model from PRISM's explicit files, without any code of copar."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from stormpy import datastructures, models

# A state and one of its choices; a Markov chain has only choice 0.
Row = tuple[int, int]
Entries = dict[Row, dict[int, list[float]]]


def body(path: Path) -> list[list[str]]:
    """The words of each line that is not a comment, the header first."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line.split() for line in lines if line.strip() and not line.startswith("#")]


def entries(path: Path, has_choices: bool) -> Entries:
    """The numbers of a .tra or .trew. A pair of states may have several."""
    found: Entries = defaultdict(lambda: defaultdict(list))
    for words in body(path)[1:]:
        choice = int(words.pop(1)) if has_choices else 0
        found[int(words[0]), choice][int(words[1])].append(float(words[2]))
    return found


def labeling(path: Path, states: int) -> Any:
    header, *lines = body(path)
    names = re.findall(r'"([^"]*)"', " ".join(header))
    labels = models.StateLabeling(states)
    for name in names:
        labels.add_label(name)
    for state, *indices in lines:
        for index in indices:
            labels.add_label_to_state(names[int(index)], int(state.rstrip(":")))
    return labels


def reward_per_step(weights: dict[int, list[float]], rewards: dict[int, list[float]]) -> float:
    expected = sum(
        weight * reward
        for target, own in rewards.items()
        for weight, reward in zip(weights[target], own, strict=False)
    )
    return expected / sum(map(sum, weights.values()))


def reward_models(tra: Path, states: int, rows: Entries, has_choices: bool) -> dict[str, Any]:
    structures = {}
    for srew in sorted(tra.parent.glob(f"{tra.stem}*.srew")):
        name = re.search(r'"(.*)"', srew.read_text(encoding="utf-8"))
        on_states = {int(state): float(reward) for state, reward in body(srew)[1:]}
        on_rows = entries(srew.with_suffix(".trew"), has_choices)
        structures[name[1] if name else ""] = models.SparseRewardModel(
            [on_states.get(state, 0.0) for state in range(states)],
            [reward_per_step(rows[row], on_rows[row]) for row in sorted(rows)],
        )
    return structures


def load(tra: Path) -> Any:
    """The model of a .tra that has header lines and no deadlock, with its side files."""
    kind = tra.read_text(encoding="utf-8").partition("(")[2].partition(")")[0]
    has_choices = kind == "MDP"
    states = int(body(tra)[0][0])
    rows = entries(tra, has_choices)
    matrix = datastructures.SparseMatrixBuilder[float](
        len(rows), states, 0, True, has_choices, states if has_choices else 0
    )
    for index, row in enumerate(sorted(rows)):
        if has_choices and row[1] == 0:
            matrix.new_row_group(index)
        for target, weights in sorted(rows[row].items()):
            matrix.add_next_value(index, target, sum(weights))
    components = models.SparseModelComponents(
        transition_matrix=matrix.build(),
        state_labeling=labeling(tra.with_suffix(".lab"), states),
        reward_models=reward_models(tra, states, rows, has_choices),
        rate_transitions=kind == "CTMC",
    )
    classes = {"DTMC": models.SparseDtmc, "CTMC": models.SparseCtmc, "MDP": models.SparseMdp}
    return classes[kind](components)
