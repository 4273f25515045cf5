"""What the tests share."""

import os
import subprocess
import sys
from collections.abc import Hashable, Iterable
from pathlib import Path

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
COFFEE = FIXTURES / "coffee.aut"


def command(*words: str | Path, status: int = 0) -> str:
    """The output of `copar`: of the binary in `COPAR_BIN`, or else of the package's own."""
    folder = os.environ.get("COPAR_BIN")
    program = [str(Path(folder, "copar"))] if folder else [sys.executable, "-m", "copar"]
    done = subprocess.run([*program, *words], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout


def blocks_by_command(*words: str | Path) -> list[int]:
    lines = command("minimize", *words, "--quiet", "--blocks", "-").splitlines()
    return [int(line.split("\t")[1]) for line in lines]


def numbered(keys: Iterable[Hashable]) -> list[int]:
    """The keys as numbers, in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
