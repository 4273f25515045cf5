"""Prints the seconds that Storm takes to minimise a PRISM export, and its number of blocks."""

import re
import sys
import time
from pathlib import Path

import stormpy
import stormpy.transformations


def convert_labels(text: str) -> str:
    declaration, *rows = [line for line in text.splitlines() if not line.startswith("#")]
    names = dict(re.findall(r'(\d+)="([^"]*)"', declaration))
    lines = ["#DECLARATION", " ".join(names.values()), "#END"]
    for state, *labels in (row.replace(":", "").split() for row in rows):
        lines.append(" ".join([state, *(names[label] for label in labels)]))
    return "\n".join(lines) + "\n"


def convert(export: Path) -> tuple[Path, Path]:
    """Storm's explicit form of a CTMC or an MDP."""
    transitions, labels = export.with_suffix(".storm-tra"), export.with_suffix(".storm-lab")
    if not labels.exists():
        with export.open() as source, transitions.open("w") as target:
            lines = (line.split() for line in source if not line.startswith("#"))
            is_mdp = len(next(lines)) == 3
            target.write("mdp\n" if is_mdp else "ctmc\n")
            target.writelines(" ".join(words[: 3 + is_mdp]) + "\n" for words in lines)
        labels.write_text(convert_labels(export.with_suffix(".lab").read_text()))
    return transitions, labels


def main() -> None:
    model = stormpy.build_model_from_explicit(*map(str, convert(Path(sys.argv[1]))))
    options = stormpy.transformations.BisimulationOptions()
    options.state_label_preservation = stormpy.transformations.StateLabelPreservation.ALL
    start = time.perf_counter()
    quotient = stormpy.transformations.perform_bisimulation(model, [], options=options)
    print(time.perf_counter() - start, quotient.nr_states)


if __name__ == "__main__":
    main()
