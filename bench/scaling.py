"""Memory per rank and bytes sent as the ranks grow, beside the estimate of `copar inspect`."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import Command, run, table
from workloads import Folder, Workload


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder of a release build with MPI")
    parser.add_argument("--family", default="wta-set 86852 5", help="the arguments of `copar gen`")
    parser.add_argument("--model", type=Path, help="a model file to use instead")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 4, 8, 16, 32])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, work = Folder(options.binaries, Path(name)), Path(name)
        text = options.model or folder.generated(Workload("model", ".txt", None, options.family))
        encoding, stats_file, result = work / "model.cpe", work / "stats.json", work / "result.cpr"
        parsing = run([options.binaries / "copar-parse", text, "-o", encoding])
        print(f"copar-parse: {parsing.seconds:.1f} s, {parsing.megabytes:.0f} MB\n")
        refine = [options.binaries / "copar-run", work / "shards", "-o", result]
        rows, expected = [], None
        for ranks in options.ranks:
            split: Command = ["--workers", str(ranks), "-o", work / "shards"]
            sharding = run([options.binaries / "copar-shard", encoding, *split])
            if expected is None:
                run([*refine, "--threads", "2"])
                expected = result.read_bytes()
            result.unlink()
            run(["mpirun", "-n", str(ranks), *refine, "--stats", stats_file])
            if result.read_bytes() != expected:
                sys.exit(f"{ranks} ranks give another result than two threads")
            stats = json.loads(stats_file.read_text())
            inspect: Command = ["inspect", encoding, "--json", "--workers", str(ranks)]
            plan = json.loads(run([options.binaries / "copar", *inspect]).output)
            figures = [
                max(worker["peak_memory_bytes"] for worker in stats["per_worker"]),
                plan["memory"][0]["bytes_per_rank"],
                stats["bytes_sent"],
                max(worker["bytes_sent"] for worker in stats["per_worker"]),
                sharding.megabytes * 1e6,
            ]
            rows.append([str(ranks), *(f"{figure / 1e6:.1f}" for figure in figures)])
    titles = ["Largest rank", "Estimate", "Sent by all", "Sent by one", "copar-shard"]
    print(table(["Ranks", *(f"{title}, MB" for title in titles)], rows))
    print({key: stats[key] for key in ["states", "blocks", "rounds", "signatures"]})


if __name__ == "__main__":
    main()
