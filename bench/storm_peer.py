"""Prints the seconds that Storm takes to minimise a PRISM export, and its number of blocks."""

import sys
import time
from pathlib import Path

import stormpy
import stormpy.transformations


def convert(export: Path) -> tuple[Path, Path]:
    """Storm's explicit form of a CTMC or an MDP, without labels but the initial state."""
    transitions, labels = export.with_suffix(".storm-tra"), export.with_suffix(".storm-lab")
    if not labels.exists():
        with export.open() as source, transitions.open("w") as target:
            lines = (line.split() for line in source if not line.startswith("#"))
            is_mdp = len(next(lines)) == 3
            target.write("mdp\n" if is_mdp else "ctmc\n")
            target.writelines(" ".join(words[: 3 + is_mdp]) + "\n" for words in lines)
        labels.write_text("#DECLARATION\ninit\n#END\n0 init\n")
    return transitions, labels


def main() -> None:
    model = stormpy.build_model_from_explicit(*map(str, convert(Path(sys.argv[1]))))
    options = stormpy.transformations.BisimulationOptions()
    options.state_label_preservation = stormpy.transformations.StateLabelPreservation.NONE
    start = time.perf_counter()
    quotient = stormpy.transformations.perform_bisimulation(model, [], options=options)
    print(time.perf_counter() - start, quotient.nr_states)


if __name__ == "__main__":
    main()
