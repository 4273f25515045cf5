"""Measures how many bytes a second copar-parse reads of each syntax, against CoPaR text."""

import argparse
import functools
import tempfile
from pathlib import Path

from measure import run, side_by_side, table

STATES = 1_000_000


def generated(copar: Path, folder: Path) -> list[Path]:
    """An MDP as CoPaR text, DRN and .tra, and a transition system as .aut."""
    for family, name in [("mdp", "mdp.tra"), ("lts", "lts.aut")]:
        run([copar, "gen", family, str(STATES), "-o", folder / name])
    for name in "mdp.copar", "mdp.drn":
        run([copar, "convert", folder / "mdp.tra", "-o", folder / name])
    return [folder / name for name in ["mdp.copar", "mdp.drn", "mdp.tra", "lts.aut"]]


def size(model: Path) -> int:
    """With the side files of a .tra."""
    endings = [".lab", ".sta", ".srew", ".trew"] if model.suffix == ".tra" else []
    files = [model, *(model.with_suffix(ending) for ending in endings)]
    return sum(file.stat().st_size for file in files if file.exists())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder that holds the binaries")
    parser.add_argument("models", type=Path, nargs="*", help="the first is the yardstick")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--threads", default="2")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        models = arguments.models or generated(arguments.binaries / "copar", Path(scratch))
        parse = [arguments.binaries / "copar-parse", "--threads", arguments.threads]
        contenders = {
            str(model): functools.partial(run, [*parse, model, "-o", Path(scratch, "m.cpe")])
            for model in models
        }
        samples = side_by_side(contenders, arguments.repeats)
        megabytes = {model: size(model) / 1e6 for model in models}
    rates = {model: megabytes[model] / samples[str(model)].seconds for model in models}
    rows = [
        [model.name, f"{megabytes[model]:.0f}", f"{rate:.0f}", f"{rate / rates[models[0]]:.2f}"]
        for model, rate in rates.items()
    ]
    print(table(["File", "MB", "MB/s", "Against the first"], rows), end="")


if __name__ == "__main__":
    main()
