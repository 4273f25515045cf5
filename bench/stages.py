"""What each rank of copar-parse and copar-shard reads and holds, and what more shards cost.

The bytes are those that a rank got from read calls, so this needs Linux.
"""

import argparse
import filecmp
import json
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import Command, run, side_by_side, table
from workloads import Folder, Workload


def bytes_read() -> int:
    """By this process, and the children that it has waited for."""
    return int(Path("/proc/self/io").read_text().split()[1])


def as_rank(folder: Path, command: list[str]) -> None:
    before = bytes_read()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    figures = [bytes_read() - before, usage.ru_maxrss * 1024]
    (folder / f"rank-{os.getpid()}.json").write_text(json.dumps(figures))
    sys.exit(os.waitstatus_to_exitcode(status))


def is_same(one: Path, many: Path) -> bool:
    pairs = [(file, many / file.name) for file in one.iterdir()] if one.is_dir() else [(one, many)]
    return all(filecmp.cmp(*pair, shallow=False) for pair in pairs)


def compare(command: Command, source: Path, output: Path, ranks: int) -> list[str]:
    """Runs a stage alone and on ranks, and returns its line of the table."""
    alone, many = run([*command, source, "-o", output]), output.with_name(f"many-{output.name}")
    wrapper: Command = [sys.executable, __file__, "--as-rank", output.parent]
    run(["mpirun", "-n", str(ranks), *wrapper, *command, source, "-o", many])
    if not is_same(output, many):
        sys.exit(f"{ranks} ranks write another {output.name} than one process")
    reports = list(output.parent.glob("rank-*.json"))
    read, peak = map(max, zip(*(json.loads(file.read_text()) for file in reports), strict=True))
    for file in reports:
        file.unlink()
    size = source.stat().st_size
    figures = [f"{size / 1e6:.0f}", f"{read / size:.0%}", f"{peak / 1e6:.0f}"]
    return [Path(command[0]).name, *figures, f"{alone.megabytes:.0f}"]


def main() -> None:
    if sys.argv[1:2] == ["--as-rank"]:
        as_rank(Path(sys.argv[2]), sys.argv[3:])
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder of a release build with MPI")
    parser.add_argument("--family", default="wta-max 600000 3", help="arguments of `copar gen`")
    parser.add_argument("--model", type=Path, help="a model file to use instead")
    parser.add_argument("--ranks", type=int, default=8, help="0 leaves the ranks out")
    parser.add_argument("--shards", type=int, nargs="*", default=[8, 1024])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    parse, shard = options.binaries / "copar-parse", options.binaries / "copar-shard"
    with tempfile.TemporaryDirectory() as name:
        folder, work = Folder(options.binaries, Path(name)), Path(name)
        text = options.model or folder.generated(Workload("model", ".txt", None, options.family))
        encoding = work / "model.cpe"
        if ranks := options.ranks:
            rows = [
                compare([parse], text, encoding, ranks),
                compare([shard, "--workers", str(ranks)], encoding, work / "shards", ranks),
            ]
            titles = ["Input, MB", "Most read by a rank", "Largest rank, MB", "One process, MB"]
            print(table(["Stage", *titles], rows))
        else:
            run([parse, text, "-o", encoding])
        splits = {
            str(count): partial(run, [shard, encoding, "-w", str(count), "-o", work / str(count)])
            for count in options.shards
        }
        samples = side_by_side(splits, options.repeats).items()
        rows = [[count, f"{it.seconds:.2f}", f"{it.megabytes:.0f}"] for count, it in samples]
        if rows:
            print(table(["Shards", "Seconds", "MB"], rows))


if __name__ == "__main__":
    main()
