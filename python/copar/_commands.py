"""The four commands. Their code is in the extension module, so that the wheel holds it once."""

import signal
import sys

from ._native import run_command


def _run(name: str) -> int:
    # The command removes its unfinished outputs on Ctrl-C, and then ends the process itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(name, [name, *sys.argv[1:]])


def copar() -> int:
    return _run("copar")


def parse() -> int:
    return _run("copar-parse")


def shard() -> int:
    return _run("copar-shard")


def run() -> int:
    return _run("copar-run")
