"""Times the ways from a source in PRISM's language to the values of its properties.

The table has a header and the columns `model`, `properties` and `constants`, with `-` for none. Its
paths are relative to it. Each way is timed as whole processes, less the start of Python.
"""

import argparse
import csv
import json
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from measure import run, table

WAYS = ["Storm", "Storm with its bisimulation", "copar, then Storm"]


def storm(way: str, model: str, properties: str, constants: str = "-") -> None:
    """Prints the seconds, the states that were checked, and the values."""
    import stormpy

    start, text = time.perf_counter(), Path(properties).read_text()
    if way == WAYS[2]:
        formulas, built = stormpy.parse_properties(text), stormpy.build_model_from_umb(model)
    else:
        program = stormpy.parse_prism_program(model, prism_compatibility=True)
        for name, value in re.findall(r"(\w+)=([^,]+)", constants):
            text, count = re.subn(rf"(const\s+(?:\w+\s+)?{name})\s*;", rf"\1 = {value};", text)
            if not count:
                program = stormpy.instantiate_constants(program, f"{name}={value}")[0]
        formulas = stormpy.parse_properties(text, program)
        built = stormpy.build_model(program, formulas)
    if way == WAYS[1]:
        built = stormpy.transformations.perform_bisimulation(built, formulas)
    results = (stormpy.model_checking(built, it, only_initial_states=True) for it in formulas)
    values = [max(float(result[state]) for state in built.initial_states) for result in results]
    print(json.dumps([time.perf_counter() - start, built.nr_states, values]))


def ask_storm(words: list[str], limit: float) -> Any:
    """What `storm` prints, or nothing after `limit` seconds."""
    try:
        command = [sys.executable, __file__, "--storm", *words]
        output = subprocess.run(command, capture_output=True, timeout=limit, check=True).stdout
    except subprocess.TimeoutExpired:
        return None
    return json.loads(output.splitlines()[-1])


def measure(copar: Path, folder: Path, row: dict[str, str], limit: float) -> list[str]:
    model, properties = str(folder / row["model"]), str(folder / row["properties"])
    answers = [ask_storm([way, model, properties, row["constants"]], limit) for way in WAYS[:2]]
    constants = [] if row["constants"] == "-" else ["--const", row["constants"]]
    with tempfile.TemporaryDirectory() as scratch:
        quotient = f"{scratch}/small.umb"
        flags = [*constants, "--properties", properties, "--for", "storm", "-o", quotient]
        ours = run([copar, "minimize", model, *flags]).seconds
        answers.append(ask_storm([WAYS[2], quotient, f"{scratch}/small.props"], limit))
    if answers[2]:
        answers[2][0] += ours
    # Storm's default methods stop without a bound on their error, so this is only a rough guard.
    for answer in filter(None, answers[:2] if answers[2] else []):
        for theirs, own in zip(answer[2], answers[2][2], strict=True):
            if not math.isclose(theirs, own, rel_tol=1e-2, abs_tol=1e-6):
                print(f"{row['model']}: {own} on the quotient, but {theirs}", file=sys.stderr)
    times = [f"{answer[0]:.1f}" if answer else f"over {limit:.0f}" for answer in answers]
    name = Path(model).stem + ("" if not constants else f" ({row['constants']})")
    return [name, *times, f"{ours:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path)
    parser.add_argument("table", type=Path)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each call of Storm")
    arguments = parser.parse_args()
    copar, folder = arguments.binaries / "copar", arguments.table.parent
    rows = csv.DictReader(arguments.table.read_text().splitlines(), delimiter="\t")
    measured = [measure(copar, folder, row, arguments.limit) for row in rows]
    print(table(["Model", *WAYS, "copar's part"], measured))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--storm"]:
        storm(*sys.argv[2:])
    else:
        main()
