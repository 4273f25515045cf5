"""Checks that Storm finds the same values in a weak quotient as in its Markov chain.

Every state is compared with its block. Storm gets the original from prism_export.py.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import prism_export
from check_quotients import TOLERANCE, load, start, values
from stormpy import models

SEEDS = range(6)
CLASSES = 12


def write_stuttering(tra: Path, kind: str, seed: int) -> None:
    """A chain whose states wander within their classes, each in its own way, before they leave."""
    dice = random.Random(seed)
    members = [range(3 * number, 3 * number + 3) for number in range(CLASSES)]
    lines, labels, rewards = [], [], []
    for number, states in enumerate(members):
        is_final = number >= CLASSES - 2
        others = [other for other in range(CLASSES) if other != number]
        exits = [] if is_final else [*dice.sample(others, 2), dice.choice(others[number:])]
        reward = 0 if is_final else dice.choice([0, 0, 1, 3])
        shown = "2 3" if number == CLASSES - 1 else "3" if is_final else dice.choice(["", "4", "4"])
        for state in states:
            # In a DTMC a reward is earned in each step, so such states must stay alike.
            stay = 1 if is_final else 0.5 if reward and kind == "DTMC" else dice.randint(1, 7) / 8
            leave = 1 - stay if kind == "DTMC" else 2
            row: Counter[int] = Counter({dice.choice(states): round(64 * stay)})
            for target, share in zip(exits, [32, 24, 8], strict=False):
                row[dice.choice(members[target])] += round(leave * share)
            lines += [f"{state} {target} {weight / 64}" for target, weight in sorted(row.items())]
            labels.append(f"{state}: {'0 ' * (state == 0)}{shown}")
            rewards += [f"{state} {reward}"] * bool(reward)
    size = 3 * CLASSES
    texts = {
        ".tra": [f"# Transitions ({kind})", f"{size} {len(lines)}", *lines],
        ".lab": ['0="init" 1="deadlock" 2="won" 3="over" 4="safe"', *labels],
        ".srew": [
            '# Reward structure "cost"',
            "# State rewards",
            f"{size} {len(rewards)}",
            *rewards,
        ],
        ".trew": ['# Reward structure "cost"', "# Transition rewards", f"{size} 0"],
    }
    for ending, text in texts.items():
        tra.with_suffix(ending).write_text("\n".join(text) + "\n")


def properties(model: Any) -> Iterator[str]:
    """What weak bisimilarity keeps: nothing that counts steps."""
    labels = sorted(set(model.labeling.get_labels()) - {"init", "deadlock"})
    is_timed = model.model_type == models.ModelType.CTMC
    for label in labels:
        yield f'P=? [F "{label}"]'
        yield from (f'P=? ["{way}" U "{label}"]' for way in labels if way != label)
        yield from [f'P=? [F<=2 "{label}"]', f'S=? ["{label}"]'] * is_timed
    for name in sorted(model.reward_models):
        operator = f'R{{"{name}"}}' if name else "R"
        yield from (f'{operator}=? [F "{label}"]' for label in labels)
        yield from [f"{operator}=? [C<=2]", f"{operator}=? [S]"] * is_timed


def minimize(copar: Path, tra: Path, *flags: str | Path) -> int:
    command = [copar, "minimize", tra, "--quiet", "--check", "--stats", "-", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return int(json.loads(done.stdout)["blocks"])


def check(copar: Path, tra: Path, scratch: Path, most_blocks: float = math.inf) -> int:
    """Prints what differs for one model, and returns how much did."""
    original = prism_export.load(tra)
    if original.model_type == models.ModelType.MDP:
        return 0
    path, table = scratch / "quotient.drn", scratch / "blocks.tsv"
    weak = minimize(copar, tra, "--equivalence", "weak", "-o", path, "--blocks", table)
    strong, quotient = minimize(copar, tra), load(path)
    blocks = [int(line.split()[1]) for line in table.read_text().splitlines()]
    texts = list(properties(original))
    faults = [f"{weak} blocks are too many"] * (weak > min(strong, most_blocks))
    for text in texts:
        found, wanted = values(quotient, text), values(original, text)
        faults += [
            f"{text} is {wanted[state]} in state {state}, and {found[block]} in its block"
            for state, block in enumerate(blocks)
            if not math.isclose(found[block], wanted[state], rel_tol=TOLERANCE, abs_tol=1e-9)
        ][:1]
    sizes = f"{len(blocks)} states, {strong} strong and {weak} weak blocks"
    print(
        f"{tra.name}: {sizes}, {len(texts)} properties, {len(faults)} faults", *faults, sep="\n  "
    )
    return len(faults)


def main() -> int:
    copar, exports = start(__doc__)
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for kind in "DTMC", "CTMC":
            for seed in SEEDS:
                tra = scratch / f"{kind}-{seed}.tra"
                write_stuttering(tra, kind, seed)
                faults += check(copar, tra, scratch, most_blocks=CLASSES)
        faults += sum(check(copar, tra, scratch) for tra in exports)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
