"""Measures how fast models are read, and what `compare` and `--tolerance` cost beside minimising.

Each model is written in every text syntax that holds it, and is read against its own CoPaR text.
"""

import argparse
import functools
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from measure import Command, run, side_by_side, table

STATES = 1_000_000
SYNTAXES = [".copar", ".drn", ".tra", ".aut"]
SIDE_FILES = [".lab", ".sta", ".srew", ".trew"]


def generated(copar: Path, folder: Path) -> list[Path]:
    models = [folder / "mdp.tra", folder / "lts.aut"]
    for model in models:
        run([copar, "gen", model.stem, str(STATES), "-o", model])
    return models


def copies(copar: Path, model: Path, folder: Path) -> dict[str, Path]:
    """The model by syntax. In its own syntax it stays as its tool wrote it."""
    found = {}
    for ending in SYNTAXES:
        copy = model if ending == model.suffix else folder / f"copy{ending}"
        if copy != model:
            command: Command = [copar, "convert", model, "-o", copy]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if "cannot hold this model" in done.stderr:
                continue
            done.check_returncode()
        found[ending] = copy
    return found


def megabytes(model: Path) -> float:
    """With the side files of a .tra, whose rewards may be numbered."""
    patterns = [f"{model.stem}{number}{end}" for end in SIDE_FILES for number in ["", "[1-9]"]]
    beside = [file for pattern in patterns for file in model.parent.glob(pattern)]
    files = [model, *beside] if model.suffix == ".tra" else [model]
    return sum(file.stat().st_size for file in files) / 1e6


def seconds(commands: Mapping[str, Command], repeats: int) -> dict[str, float]:
    contenders = {name: functools.partial(run, command) for name, command in commands.items()}
    return {name: sample.seconds for name, sample in side_by_side(contenders, repeats).items()}


def reading(binaries: Path, model: Path, folder: Path, repeats: int) -> list[str]:
    files = copies(binaries / "copar", model, folder)
    parse: Command = [binaries / "copar-parse", "-o", folder / "m.cpe"]
    taken = seconds({ending: [*parse, file] for ending, file in files.items()}, repeats)
    rates = {ending: megabytes(file) / taken[ending] for ending, file in files.items()}
    text = rates[".copar"]
    ratios = [f"{rates[ending] / text:.2f}" if ending in rates else "" for ending in SYNTAXES[1:]]
    return [f"{text:.0f}", *ratios]


def minimising(binaries: Path, model: Path, folder: Path, repeats: int) -> list[str]:
    copar, quotient = binaries / "copar", folder / f"quotient{model.suffix}"
    run([copar, "minimize", model, "-o", quotient])
    commands: dict[str, Command] = {
        "exact": [copar, "minimize", model],
        "tolerance": [copar, "minimize", model, "--tolerance", "1e-9"],
        "compare": [copar, "compare", model, quotient],
    }
    exact, *others = seconds(commands, repeats).values()
    return [f"{exact:.2f}", *(f"{other / exact:.2f}" for other in others)]


TABLES = {
    "reading": (reading, ["CoPaR text, MB/s", "DRN", ".tra", ".aut"]),
    "minimising": (minimising, ["minimize, s", "--tolerance 1e-9", "compare"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder that holds the binaries")
    parser.add_argument("models", type=Path, nargs="*", help="default: generated ones")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=TABLES, help="print only this table")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        models = arguments.models or generated(arguments.binaries / "copar", Path(scratch))
        for name in [arguments.only] if arguments.only else TABLES:
            measure, header = TABLES[name]
            rows = []
            for model in models:
                with tempfile.TemporaryDirectory() as folder:
                    cells = measure(arguments.binaries, model, Path(folder), arguments.repeats)
                rows.append([model.stem, *cells])
            print(table(["Model", *header], rows))


if __name__ == "__main__":
    main()
