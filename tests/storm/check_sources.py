"""Checks that copar explores a source to the model that Storm builds, state by state.

Usage: check_sources.py BINARIES [FIRST_SEED COUNT]
"""

import gzip
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import random_sources
import stormpy

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
DIGITS = 9


def build(source: Path, constants: str = "") -> Any:
    program = stormpy.parse_prism_program(str(source), prism_compatibility=True)
    if constants:
        program = stormpy.instantiate_constants(program, constants)[0]
    options = stormpy.BuilderOptions(build_full=True)
    options.set_build_state_valuations()
    return stormpy.build_model(program, options=options)


def valuations(model: Any) -> list[dict[str, Any]]:
    table = model.state_valuations
    return [json.loads(str(table.to_json(state))) or {} for state in range(model.nr_states)]


def behaviour(model: Any, variables: list[str]) -> dict[Any, Any]:
    """For each valuation its labels, its rewards and its choices, without any state's number."""
    names = [tuple(values[name] for name in variables) for values in valuations(model)]
    matrix, rewards = model.transition_matrix, sorted(model.reward_models.items())
    exit_rates = getattr(model, "exit_rates", None)
    observed = defaultdict(list)
    for state, observation in enumerate(getattr(model, "observations", [])):
        observed[observation].append(names[state])

    def choice(row: int) -> Any:
        branches = [(names[it.column], round(it.value, DIGITS)) for it in matrix.get_row(row)]
        earned = [
            round(own.get_state_action_reward(row), DIGITS) if own.has_state_action_rewards else 0
            for _, own in rewards
        ]
        return sorted(branch for branch in branches if branch[1]), earned

    def describe(state: int) -> Any:
        rows = range(matrix.get_row_group_start(state), matrix.get_row_group_end(state))
        return (
            sorted(model.labeling.get_labels_of_state(state)),
            [own.get_state_reward(state) if own.has_state_rewards else 0 for _, own in rewards],
            sorted(choice(row) for row in rows),
            round(exit_rates[state], DIGITS) if exit_rates else None,
            min(observed[model.observations[state]]) if observed else None,
        )

    return {name: describe(state) for state, name in enumerate(names)}


def check_states(copar: Path, source: Path, scratch: Path, constants: str = "") -> int:
    theirs, explored = build(source, constants), scratch / "explored.umb"
    given = ["--const", constants] if constants else []
    words = ["convert", str(source), *given, "--for", "storm", "-o", str(explored)]
    done = subprocess.run([copar, *words], capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{done.stderr}\n{source.read_text()}"
    ours = stormpy.build_model_from_umb(str(explored))
    assert ours.nr_states == theirs.nr_states, source.read_text()
    # Storm leaves out a variable that no command changes.
    variables = sorted(valuations(theirs)[0].keys() & valuations(ours)[0].keys())
    expected, found = behaviour(theirs, variables), behaviour(ours, variables)
    assert len(expected) == theirs.nr_states, "the variables tell the states apart"
    for name, state in expected.items():
        message = f"{variables} = {name}:\n{state}\n{found.get(name)}\n{source.read_text()}"
        assert found.get(name) == state, message
    return int(ours.nr_states)


def check_large_archive(copar: Path, scratch: Path) -> None:
    """A large UMB is compressed in many pieces, which Storm and zlib must take for one stream."""
    source = (FIXTURES / "sources/couriers.prism").read_text().replace("TRIES = 3", "TRIES = 7")
    (scratch / "large.prism").write_text(source)
    words = [str(copar), "convert", "large.prism", "--for", "storm", "-o", "large.umb"]
    subprocess.run(words, cwd=scratch, check=True)
    archive = scratch / "large.umb"
    assert len(gzip.decompress(archive.read_bytes())) > 10_000_000
    ours, theirs = stormpy.build_model_from_umb(str(archive)), build(scratch / "large.prism")
    assert (ours.nr_states, ours.nr_transitions) == (theirs.nr_states, theirs.nr_transitions)


def check_scheduler(copar: Path, scratch: Path) -> None:
    """Storm's scheduler for the quotient, in both its forms, is optimal on the original."""
    source, properties = FIXTURES / "handover/crew.prism", scratch / "crew.props"
    properties.write_text("Pmax=? [ F<=200 delivered=3 ]; Pmax=? [ F delivered=3 ]")
    flags = ["--const", "TRIES=2", "--properties", str(properties), "--keep", "kept", "-q"]
    minimize = [str(copar), "minimize", str(source), *flags, "-o", "small.umb"]
    subprocess.run(minimize, cwd=scratch, check=True, capture_output=True)
    quotient = stormpy.build_model_from_umb(str(scratch / "small.umb"))
    formula = stormpy.parse_properties((scratch / "small.props").read_text())[1]
    result = stormpy.model_checking(quotient, formula, extract_scheduler=True)
    scheduler, tables = result.get_scheduler(), []
    for text in [scheduler.to_json_str(quotient), scheduler.to_str(quotient)]:
        (scratch / "scheduler").write_text(text)
        lift = [str(copar), "lift", "kept.cpe", "kept.cpr", "--strategy", "scheduler", "--describe"]
        tables.append(subprocess.check_output(lift, cwd=scratch, text=True))
    assert tables[0] == tables[1]
    rows = [line.split("\t") for line in tables[0].splitlines()]
    # Walking loses a parcel with the chance 1/6 for each try, and running with 1/5.
    hopeful = [row for row in rows if "=3" not in row[2] and row[2].count("=1") > 0]
    assert any(row[3].startswith("[walk_") for row in hopeful), tables[0]
    assert not any(row[3].startswith("[run_") for row in hopeful), tables[0]


def main() -> None:
    copar = Path(sys.argv[1]).resolve() / "copar"
    first, count = map(int, sys.argv[2:] or ["0", "150"])
    with tempfile.TemporaryDirectory() as directory:
        scratch = Path(directory)
        states = check_states(copar, FIXTURES / "handover/crew.prism", scratch, "TRIES=3")
        check_scheduler(copar, scratch)
        check_large_archive(copar, scratch)
        for seed in range(first, first + count):
            (scratch / "random.prism").write_text(random_sources.write(seed))
            states += check_states(copar, scratch / "random.prism", scratch)
    print(f"{count} random sources explore to Storm's {states} states")


if __name__ == "__main__":
    main()
