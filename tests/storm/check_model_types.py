"""Checks that Storm finds the same figures in Markov automata and interval models as in quotients.

Each model is a random one with every state copied, so that much merges. copar gets it as DRN, and
as the UMB that Storm makes of it.
"""

import argparse
import itertools
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import stormpy
from stormpy import developer

STATES, COPIES, SEEDS = 7, 3, 4
AUTOMATON = "Markov Automaton"
PROPERTIES = {
    AUTOMATON: [
        *(f'{kind}{goal}=? [F "goal"]' for kind in "TR" for goal in ["min", "max"]),
        'Pmax=? [F<=0.5 "goal"]',
        'Pmin=? [!"bad" U "goal"]',
        'LRAmax=? ["goal"]',
    ],
    "MDP": ['Pmax=? [!"bad" U "goal"]', 'Pmin=? [!"bad" U "goal"]', 'Rmin=? [F "goal"]'],
    "DTMC": ['P=? [!"bad" U "goal"]', 'R=? [F "goal"]'],
}


def drn(kind: str, seed: int) -> str:
    """State s + c * STATES is copy c of state s. Copies differ in which copies they move to."""
    lines, choices, spread = [], 0, random.Random(seed)
    for state in range(STATES * COPIES):
        shape = random.Random(seed * STATES + state % STATES)
        # Instant choices lead to later states, and the last has none, so time always goes on.
        later = range(state % STATES + 1, STATES)
        instant = shape.randrange(3) if later else 0
        rate = shape.choice([0, 0.5, 3] if instant else [1, 2])
        count = {AUTOMATON: instant + bool(rate), "MDP": 1 + instant, "DTMC": 1}[kind]
        labels = {0: " init" * (state == 0), 3: " bad", STATES - 1: " goal"}.get(state % STATES, "")
        exit_rate = f" !{rate}" if kind == AUTOMATON else ""
        lines.append(f"state {state}{exit_rate} [{shape.randrange(3)}]{labels}")
        for choice in range(count):
            lines.append(f"\taction {choice} [{shape.randrange(3)}]")
            is_instant = kind == AUTOMATON and (choice > 0 or not rate)
            first = shape.choice(later or [0])
            second = shape.choice(later if is_instant else range(STATES))
            weight = "0.25" if kind == AUTOMATON else shape.choice(["[0.1, 0.3]", "[0.2, 0.6]"])
            copies = [spread.sample(range(COPIES), 2) for _ in range(2)]
            targets = [first + copy * STATES for copy in copies[0]]
            targets += [second + copy * STATES for copy in copies[1]]
            lines += [f"\t\t{target} : {weight}" for target in sorted(targets)]
        choices += count
    values = "double" if kind == AUTOMATON else "double-interval"
    header = f"@type: {kind}\n@value_type: {values}\n@parameters\n\n@reward_models\ncost\n"
    counts = f"@nr_states\n{STATES * COPIES}\n@nr_choices\n{choices}\n@model\n"
    return header + counts + "\n".join(lines) + "\n"


def load(path: Path, kind: str) -> Any:
    if path.suffix == ".umb":
        return stormpy.build_model_from_umb(path)
    return stormpy.build_model_from_drn[float if kind == AUTOMATON else stormpy.Interval](path)


def figures(model: Any, kind: str) -> Iterator[float]:
    modes = stormpy.UncertaintyResolutionMode
    for text in PROPERTIES[kind]:
        for mode in [None] if kind == AUTOMATON else [modes.MINIMIZE, modes.MAXIMIZE]:
            formula = stormpy.parse_property(text)
            result = stormpy.model_checking(model, formula, uncertainty_resolution_mode=mode)
            yield float(result.get_value(next(iter(model.initial_states))))


def faults(copar: Path, kind: str, seed: int, scratch: Path) -> Iterator[str]:
    (scratch / "m.drn").write_text(drn(kind, seed))
    stormpy.io.export_to_umb(load(scratch / "m.drn", kind), scratch / "m.umb")
    wanted = list(figures(load(scratch / "m.drn", kind), kind))
    options = [[], ["--maximal-progress"]] if kind == AUTOMATON else [[]]
    for model, output, flags in itertools.product(["m.drn", "m.umb"], ["q.drn", "q.umb"], options):
        command = [str(copar), "minimize", model, "-o", output, *flags]
        subprocess.run(command, cwd=scratch, capture_output=True, check=True)
        quotient = load(scratch / output, kind)
        found = list(figures(quotient, kind))
        pairs = zip(found, wanted, strict=True)
        if not all(math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-6) for a, b in pairs):
            yield f"{kind} {seed}, {model} to {output} {flags}: {found}, not {wanted}"
        if quotient.nr_states > STATES:
            yield f"{kind} {seed}, {model} to {output} {flags}: {quotient.nr_states} states"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder that holds copar")
    copar = parser.parse_args().binaries.resolve() / "copar"
    developer.set_log_level(developer.LogLevel.OFF)
    found: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        for kind, seed in itertools.product(PROPERTIES, range(SEEDS)):
            found += faults(copar, kind, seed, Path(scratch))
    print(f"{len(PROPERTIES) * SEEDS} models, {len(found)} faults", *found, sep="\n  ")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
