"""Runs the benchmark suite beside the given peers, checks every block count, and prints tables."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import report
from measure import Command, Sample, run, side_by_side
from workloads import BRP, MDP, OTHERS, REAL, SYNTHETIC, WLAN, Folder, Workload, worst_case

WORKERS = 2
TOO_MANY_WORKERS = 8

# Shared memory only. With all transports probed, Open MPI starts ten times slower and less evenly.
LAUNCHER = ["mpirun", "-n", str(WORKERS)]
OPEN_MPI_SETTINGS = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]

Contenders = dict[str, Callable[[], Sample]]


@dataclass
class Referee:
    """Refuses a sample with the wrong number of blocks."""

    workload: Workload
    blocks: int | None

    def accept(self, sample: Sample, pattern: str) -> Sample:
        match = re.search(pattern, sample.output, re.MULTILINE)
        found = int(match[1]) if match else -1
        self.blocks = found if self.blocks is None else self.blocks
        if found < 0 or found != self.blocks:
            sys.exit(f"{self.workload.name} has {self.blocks} blocks, but:\n{sample.output}")
        return sample

    def copar(self, command: Command) -> Callable[[], Sample]:
        return lambda: self.accept(run(command), r'blocks"?: (\d+)')

    def boa(self, command: Command) -> Callable[[], Sample]:
        return lambda: self.accept(run(command), r"n_states_min: (\d+)")

    def self_timed(self, command: Command) -> Callable[[], Sample]:
        """For a peer whose last line has the seconds of its refinement alone, and its blocks."""

        def sample() -> Sample:
            taken = self.accept(run(command), r"^[\d.e-]+ (\d+)$")
            return Sample(float(taken.output.split()[-2]), taken.megabytes)

        return sample


@dataclass
class Bench:
    folder: Folder
    options: argparse.Namespace

    def refine(self, shards: Path, *flags: str | Path) -> Command:
        result = self.folder.work / "result.cpr"
        return [self.folder.binaries / "copar-run", shards, "-o", result, *flags]

    def launcher(self) -> Command | None:
        version = run([self.folder.binaries / "copar-run", "--version"]).output
        if "without MPI" in version or not shutil.which(LAUNCHER[0]):
            return None
        return LAUNCHER + OPEN_MPI_SETTINGS if "Open MPI" in version else LAUNCHER

    def peers(self, workload: Workload, referee: Referee, text: Path) -> Contenders:
        options, contenders = self.options, Contenders()
        source = options.boa and workload is not MDP and self.folder.boa_text(workload, options.boa)
        if source:
            binary = self.folder.work / f"{workload.name}.boa"
            contenders["boa convert"] = partial(run, [options.boa, "convert", source])
            contenders["boa"] = referee.boa([options.boa, "nlogn", binary])
        if options.storm and text.suffix == ".tra":
            script = Path(__file__).with_name("storm_peer.py")
            contenders["Storm"] = referee.self_timed([sys.executable, script, text])
        if options.merc and text.suffix == ".aut":
            contenders["MERC"] = referee.self_timed([options.merc, text])
        return contenders

    def workload(self, workload: Workload, text: Path) -> dict[str, Sample]:
        folder, referee = self.folder, Referee(workload, workload.blocks)
        encoding = folder.encoding(workload)
        one, two = (folder.shards(encoding, workers) for workers in [1, WORKERS])
        against_peers = self.peers(workload, referee, text)
        minimize: Command = [folder.binaries / "copar", "minimize", text, "--stats=-"]
        against_peers["minimize"] = referee.copar(minimize)
        against_peers["copar-run"] = referee.copar(self.refine(two))
        against_peers["alone"] = referee.copar(self.refine(one))
        among_workers: Contenders = {
            "one": referee.copar(self.refine(one)),
            "two": referee.copar(self.refine(two)),
            "floor": partial(run, [folder.binaries / "examples/floor", two]),
        }
        if launcher := self.launcher():
            tiny = folder.shards(folder.encoding(worst_case("chain", 2)), WORKERS)
            among_workers["ranks"] = referee.copar([*launcher, *self.refine(two)])
            among_workers["start-up"] = partial(run, [*launcher, *self.refine(tiny)])
        repeats = self.options.repeats
        # Runs this short and this close need more samples.
        return side_by_side(against_peers, repeats) | side_by_side(among_workers, 3 * repeats)

    def suite(self, workloads: list[Workload]) -> dict[str, dict[str, Sample]]:
        results = {}
        for workload in workloads:
            if text := self.wanted(workload):
                results[workload.name] = self.workload(workload, text)
                self.folder.discard(workload)
        return results

    def wanted(self, workload: Workload) -> Path | None:
        """The workload's text, unless it is left out."""
        if self.options.only and workload.name not in self.options.only:
            return None
        text = self.folder.text(workload)
        print(workload.name, "" if text else "is left out: see MODELS", file=sys.stderr)
        return text

    def crowded(self, workload: Workload) -> dict[str, Sample]:
        """With more threads that want to run than there are cores."""
        referee, encoding = Referee(workload, workload.blocks), self.folder.encoding(workload)
        few, many = (
            referee.copar(self.refine(self.folder.shards(encoding, workers)))
            for workers in [WORKERS, TOO_MANY_WORKERS]
        )

        def beside_busy_process() -> Sample:
            with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as busy:
                try:
                    return few()
                finally:
                    busy.kill()

        contenders = {
            f"{WORKERS} workers": few,
            f"{TOO_MANY_WORKERS} workers": many,
            f"{WORKERS} workers beside a busy process": beside_busy_process,
        }
        return side_by_side(contenders, self.options.repeats)

    def growth(self, shape: str) -> dict[str, list[float]]:
        """Each contender's seconds at each size."""
        times: dict[str, list[float]] = {}
        for states in report.GROWTH_STATES:
            workload = worst_case(shape, states)
            referee, encoding = Referee(workload, workload.blocks), self.folder.encoding(workload)
            contenders = {
                name: referee.copar(self.refine(self.folder.shards(encoding, workers)))
                for name, workers in [("1 worker", 1), ("2 workers", WORKERS)]
            }
            # boa signs the hubs in every round, which would take hours.
            if shape == "chain":
                contenders |= self.peers(workload, referee, self.folder.generated(workload))
            for name, sample in side_by_side(contenders, self.options.repeats).items():
                times.setdefault(name, []).append(sample.seconds)
        times.pop("boa convert", None)
        return times

    def algorithms(self, workload: Workload) -> dict[str, tuple[float, int, int]]:
        """Seconds, signatures and bytes sent."""
        shards = self.folder.shards(self.folder.encoding(workload), WORKERS)
        stats = {name: self.folder.work / f"{name}.json" for name in ["dirty", "plain"]}
        referee = Referee(workload, workload.blocks)
        contenders = {
            name: referee.copar(self.refine(shards, "--algorithm", name, "--stats", path))
            for name, path in stats.items()
        }
        samples = side_by_side(contenders, min(self.options.repeats, 3))
        counts = {name: json.loads(path.read_text()) for name, path in stats.items()}
        return {
            name: (samples[name].seconds, count["signatures"], count["bytes_sent"])
            for name, count in counts.items()
        }


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder of a release build")
    parser.add_argument("--models", type=Path, help="the folder with the real models")
    parser.add_argument("--boa", type=Path, help="boa's binary")
    parser.add_argument("--storm", action="store_true", help="also measure Storm, with stormpy")
    parser.add_argument("--merc", type=Path, help="the binary built from bench/merc")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="workloads and shapes to run")
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--plot", type=Path, help="where to draw the comparison with boa")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(Folder(options.binaries, Path(work), options.models), options)
        real, others, synthetic = (bench.suite(suite) for suite in [REAL, OTHERS, SYNTHETIC])
        for results in filter(None, [real, others, synthetic]):
            print(report.cached(results), report.from_text(results), sep="\n")
        results = real | others | synthetic
        print(report.workers(results), report.peers(results | bench.suite([MDP] * options.storm)))
        shapes = [shape for shape in ["chain", "hubs"] if shape in (options.only or [shape])]
        print(report.growth({shape: bench.growth(shape) for shape in shapes}))
        if bench.wanted(BRP):
            print(report.crowded(BRP.name, bench.crowded(BRP)))
        if bench.wanted(WLAN):
            print(report.algorithms(bench.algorithms(WLAN)))
    if options.plot:
        report.plot(real or results, options.plot)


if __name__ == "__main__":
    main()
