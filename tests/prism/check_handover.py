"""Has PRISM export models, check their quotients, and confirm the answers that are lifted back.

The environment variable PRISM is the command that runs PRISM. Without it the test is skipped.
"""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures" / "handover"
CONSTANTS = {"crew": "TRIES=2", "ring": "", "queue": ""}

# Over the variables of queue.prism, where one reading of an operator would differ from another.
CONDITIONS = [
    "left/2 = 0.5",
    "mod(left - 2*right, 3) = 1",
    "round(left/2 - right) = -1",
    "floor(-left/2) + ceil(right/2) = 0",
    "-left^2 > 3",
    "2^left^right >= 16",
    "left - right - 1 = 0",
    "pow(left, 0.5) > log(right + 1, 2)",
    "left=1 => right=1 => false",
    "!left=1 <=> right>1 | left=0 & right=0",
    "(left>1 ? right : left=0 ? 3 : 1) > 1",
    "left/right = right/left",
    "min(left, right, 1.5) = max(1, 1.5)",
]


class Bench:
    """A folder in which both tools run."""

    def __init__(self, folder: Path, copar: Path, prism: list[str]) -> None:
        self.folder = folder
        self.commands = {"copar": [str(copar)], "prism": [*prism, "-explicit"]}

    def run(self, line: str) -> str:
        tool, *words = shlex.split(line)
        done = subprocess.run(
            self.commands[tool] + words, cwd=self.folder, capture_output=True, text=True
        )
        assert done.returncode == 0 and "Error:" not in done.stdout, (line, done)
        return done.stdout

    def results(self, line: str) -> list[float]:
        return [float(value) for value in re.findall(r"(?m)^Result: (\S+)", self.run(line))]

    def numbers(self, name: str) -> list[float]:
        return [float(value) for value in (self.folder / name).read_text().split()]


def assert_close(found: list[float], wanted: list[float]) -> None:
    assert wanted, "there are no values to compare"
    pairs = zip(found, wanted, strict=True)
    assert all(math.isclose(a, b, rel_tol=1e-4, abs_tol=1e-9) for a, b in pairs), (found, wanted)


def properties_keep_their_values(bench: Bench) -> None:
    for name, constants in CONSTANTS.items():
        given = f"-const {constants}" if constants else ""
        exports = f"-exportmodel {name}.all -exportmodel {name}.umb"
        wanted = bench.results(f"prism {name}.prism {name}.props {given} {exports}")
        flags = f"--properties {name}.props --source {name}.prism {given and '-' + given}"
        for ending, imported in [("tra", "all"), ("umb", "umb")]:
            bench.run(f"copar minimize {name}.{ending} {flags} -o small.{ending}")
            assert_close(bench.results(f"prism -importmodel small.{imported} small.props"), wanted)


def conditions_mean_what_they_mean_in_prism(bench: Bench) -> None:
    # No two sets of states have the same sum.
    lines = [f"filter(sum, pow(2, 4*left + right), {condition});" for condition in CONDITIONS]
    (bench.folder / "sets.props").write_text("\n".join(lines))
    wanted = bench.results("prism queue.prism sets.props -exportmodel queue.all")
    bench.run("copar minimize queue.tra --properties sets.props -o small.tra")
    assert bench.results("prism -importmodel small.all small.props") == wanted


def lifted_answers_are_optimal(bench: Bench) -> None:
    (bench.folder / "one.props").write_text("Pmax=? [ F delivered=3 ];")
    original = "prism crew.prism one.props -const TRIES=2 -exportmodel crew.all"
    bench.run(f"{original} -exportvector wanted.txt")
    wanted = bench.numbers("wanted.txt")
    minimize = "copar minimize crew.tra --properties one.props --source crew.prism -o small.tra"
    check = "prism -importmodel small.all small.props -exportvector values.txt"

    bench.run(f"{minimize} --keep kept")
    bench.run(f"{check} -exportstrat strategy.txt:type=indices,reach=false")
    table = bench.run("copar lift kept.cpe kept.cpr values.txt --strategy strategy.txt")
    rows = [line.split("\t") for line in table.splitlines()]
    assert_close([float(value) for _, value, _ in rows], wanted)

    chosen = {(state, choice.replace("-", "0")) for state, _, choice in rows}
    lines = (bench.folder / "crew.tra").read_text().splitlines()
    fields = [line.split() for line in lines if not line.startswith("#")][1:]
    kept = [f"{row[0]} {row[2]} {row[3]}\n" for row in fields if (row[0], row[1]) in chosen]
    (bench.folder / "chain.tra").write_text(f"{len(rows)} {len(kept)}\n{''.join(kept)}")
    chain = "-importtrans chain.tra -importstates crew.sta -importlabels crew.lab -dtmc"
    bench.run(f"prism {chain} -pf 'P=? [ F a=2 & b=2 & c=2 ]' -exportvector applied.txt")
    assert_close(bench.numbers("applied.txt"), wanted)


CHECKS: list[Callable[[Bench], None]] = [
    properties_keep_their_values,
    conditions_mean_what_they_mean_in_prism,
    lifted_answers_are_optimal,
]


def main() -> None:
    prism = shlex.split(os.environ.get("PRISM", ""))
    if not prism:
        print(f"prism: {len(CHECKS)} skipped; set PRISM to the command that runs PRISM")
        return
    prism[0] = os.path.abspath(shutil.which(prism[0]) or prism[0])
    for check in CHECKS:
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(FIXTURES, scratch, dirs_exist_ok=True)
            check(Bench(Path(scratch), Path(sys.argv[1]).resolve() / "copar", prism))
    print(f"prism: {len(CHECKS)} passed, 0 failed")


if __name__ == "__main__":
    main()
