"""Times whole processes side by side."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Sample:
    seconds: float
    megabytes: float = 0.0
    output: str = ""


def run(command: Command, statuses: Container[int] = (0,)) -> Sample:
    """Runs a command that must exit with one of `statuses`, and measures its time and memory."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode not in statuses:
        sys.exit(f"{' '.join(map(str, command))} exited with {process.returncode}:\n{text}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Sample(seconds, usage.ru_maxrss * unit / 1e6, text)


def side_by_side(contenders: Mapping[str, Callable[[], Sample]], repeats: int) -> dict[str, Sample]:
    """The median time and the highest peak of each. They take turns, so drift hits all alike."""
    samples: dict[str, list[Sample]] = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, contender in contenders.items():
            # Writing back an earlier contender's files would take a core from this one.
            os.sync()
            samples[name].append(contender())
    return {
        name: Sample(
            statistics.median(sample.seconds for sample in taken),
            max(sample.megabytes for sample in taken),
        )
        for name, taken in samples.items()
    }


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table whose later columns are numbers."""
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])
