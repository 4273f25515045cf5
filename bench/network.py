"""Refinement on two threads, on two ranks over loopback TCP, and on two hosts with a delay.

A time is the first worker's, from loading to the result. It leaves out the start of MPI.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from measure import Sample, run, side_by_side, table
from namespaces import launch, network

LOOPBACK = "--mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo"


def on_hosts(root: Path, overlap: str, words: list[str]) -> None:
    done = launch(root, 2, f"-x COPAR_OVERLAP={overlap} {' '.join(words)}")
    if done.returncode:
        sys.exit(done.stderr)


def measure(model: Path, root: Path, options: argparse.Namespace) -> list[str]:
    binaries, stats_file = options.binaries.resolve(), root / "stats.json"
    run([binaries / "copar-parse", model, "-o", root / "model.cpe"])
    run([binaries / "copar-shard", root / "model.cpe", "--workers", "2", "-o", root / "shards"])
    words = f"{binaries}/copar-run {root}/shards -o {root}/result.cpr --stats {stats_file}".split()
    ranks = ["mpirun", "-n", "2", *LOOPBACK.split()]
    starts: dict[str, Callable[[], object]] = {
        "threads": partial(run, [*words, "--threads", "2"]),
        "loopback": partial(run, [*ranks, *words]),
        "ungathered": partial(run, ["env", "COPAR_GATHER=no", *ranks, *words]),
    }
    if options.delay:
        starts |= {overlap: partial(on_hosts, root, overlap, words) for overlap in ["yes", "no"]}
    results, exchanges = set(), {}

    def sample(name: str) -> Sample:
        starts[name]()
        results.add((root / "result.cpr").read_bytes())
        stats = json.loads(stats_file.read_text())
        exchanges[name] = stats["exchanges"]
        return Sample(sum(stats["per_worker"][0]["seconds"].values()))

    samples = side_by_side({name: partial(sample, name) for name in starts}, options.repeats)
    if len(results) != 1:
        sys.exit(f"the results of {model} differ")
    seconds = [f"{sample.seconds:.2f}" for sample in samples.values()]
    return [model.stem, f"{exchanges['loopback']:,}", *seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder of a release build with Open MPI")
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--delay", type=float, help="milliseconds each way; this needs root")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    titles = ["Model", "Exchanges", "Threads, s", "Loopback TCP, s", "Without gathering, s"]
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        if options.delay:
            stack.enter_context(network(Path(name), 2, options.delay))
            titles += [f"{options.delay:g} ms, s", "Without overlap, s"]
        print(table(titles, [measure(model, Path(name), options) for model in options.models]))


if __name__ == "__main__":
    main()
