"""Takes one source to its quotient stage by stage, on threads and on ranks.

It prints each stage's time, the peak memory of its largest process, and the size of its output. The
outputs of all runs must have the same bytes.
"""

import argparse
import hashlib
import shlex
import sys
import tempfile
from pathlib import Path

from measure import run, table


def digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def measure(binaries: Path, model: list[str], ranks: int, folder: Path) -> list[list[str]]:
    """`ranks` is 0 for one process with a thread for each core."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    encoding, shards, result = folder / "model.cpe", folder / "shards", folder / "result.cpr"
    stages = {
        "copar-parse": (model, encoding),
        "copar-shard": ([str(encoding)], shards),
        "copar-run": ([str(shards)], result),
        "copar quotient": ([str(encoding), str(result)], folder / "small.umb"),
    }
    rows = []
    for stage, (inputs, output) in stages.items():
        program, *words = stage.split()
        sample = run([*launcher, binaries / program, *words, *inputs, "-o", output])
        files = list(output.iterdir()) if output.is_dir() else [output]
        size = sum(file.stat().st_size for file in files) / 1e6
        figures = [f"{sample.seconds:.1f}", f"{sample.megabytes:.0f}", f"{size:.1f}"]
        rows.append([f"`{stage}`", str(ranks or "threads"), *figures])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path)
    parser.add_argument("model", help="the source and the flags of copar-parse, as one argument")
    parser.add_argument("--ranks", type=int, nargs="+", default=[0, 2, 8], help="0 for threads")
    parser.add_argument("--keep", type=Path, help="a folder for the last run's files")
    arguments = parser.parse_args()
    rows, digests = [], set()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        for ranks in arguments.ranks:
            rows += measure(arguments.binaries, shlex.split(arguments.model), ranks, folder)
            digests.add(tuple(digest(folder / name) for name in ["model.cpe", "small.umb"]))
    print(table(["Stage", "Ranks", "Time, s", "Largest process, MB", "Output, MB"], rows))
    if len(digests) > 1:
        sys.exit("the runs wrote different bytes")


if __name__ == "__main__":
    main()
