"""Times the library: a small automaton, a large SciPy matrix, and a round trip from Storm."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import copar

STATES, AUTOMATA = 100, 2000
ROWS, PER_ROW = 2_000_000, 5


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def automata(release: Path) -> None:
    """Random automata over two letters, in which each state has a twin."""
    latency = subprocess.run([release / "examples/latency"], capture_output=True, check=True)
    for way, microseconds in map(str.split, latency.stdout.decode().splitlines()):
        print(f"automaton of {STATES} states, Rust from {way}: {microseconds} us")

    def blocks(table: Any, accepting: Any) -> Any:
        return copar.minimize(copar.Model.from_automaton(table, accepting)).blocks

    random, half, times = np.random.default_rng(1), STATES // 2, []
    for _ in range(AUTOMATA):
        table = np.tile(random.integers(half, size=(half, 2)), (2, 1))
        table += half * random.integers(2, size=table.shape)
        seconds, found = timed(partial(blocks, table, np.tile(random.random(half) < 0.5, 2)))
        assert np.array_equal(found[:half], found[half:])
        times.append(seconds)
    print(f"automaton of {STATES} states, Python: {statistics.median(times) * 1e6:.0f} us")


def matrix(runs: int) -> None:
    """A random DTMC in which each state has a twin, from memory and from two kinds of file."""
    random, half = np.random.default_rng(2), ROWS // 2
    targets = np.tile(random.integers(half, size=half * PER_ROW, dtype=np.int32), 2)
    targets += half * random.integers(2, size=len(targets), dtype=np.int32)
    weights = np.tile([0.1, 0.15, 0.2, 0.25, 0.3], ROWS)
    starts = np.arange(ROWS + 1, dtype=np.int32) * PER_ROW
    csr = scipy.sparse.csr_array((weights, targets, starts), (ROWS, ROWS))
    labels = {"goal": np.tile(random.random(half) < 0.3, 2)}
    ways = {"SciPy": partial(copar.Model.from_matrix, csr, type="dtmc", labels=labels)}
    with tempfile.TemporaryDirectory() as folder:
        for ending in ".tra", ".umb":
            ways["SciPy"]().write(path := Path(folder, "model" + ending))
            ways[ending] = partial(copar.Model.read, path)
        times: dict[str, list[tuple[float, float]]] = {way: [] for way in ways}
        counts = set()
        for _ in range(runs):
            for way, build in ways.items():
                building, model = timed(build)
                refining, result = timed(partial(copar.minimize, model))
                times[way].append((building, building + refining))
                counts.add(result.block_count)
    assert len(counts) == 1, counts
    for way, samples in times.items():
        building, in_all = np.median(samples, axis=0)
        print(f"{csr.nnz:,} entries from {way}: {building:.2f} s, and minimised {in_all:.2f} s")


def against_storm(path: Path, runs: int) -> None:
    """Both sides start from the model in stormpy, and end with a quotient there."""
    import stormpy

    load = stormpy.build_model_from_umb if path.suffix == ".umb" else stormpy.build_model_from_drn
    model = load(path)
    best = "max" if model.is_nondeterministic_model else ""
    questions = [f'P{best}=? [F{bound} "goal"]' for bound in ("", "<=50")]

    def ours() -> tuple[copar.Result, Any]:
        result = copar.minimize(copar.Model.from_stormpy(model))
        return result, result.quotient.to_stormpy()

    def values(checked: Any, text: str) -> list[float]:
        formula = stormpy.parse_property(text)
        result = stormpy.model_checking(checked, formula, only_initial_states=False)
        return list(result.get_value_vector())

    options = stormpy.transformations.BisimulationOptions()
    options.state_label_preservation = stormpy.transformations.StateLabelPreservation.ALL
    theirs = partial(stormpy.transformations.perform_bisimulation, model, [], options=options)
    samples = [(timed(ours), timed(theirs)) for _ in range(runs)]
    (_, (result, quotient)), (_, storms) = samples[0]
    for side, (name, small) in enumerate([("copar", quotient), ("Storm", storms)]):
        seconds = statistics.median(sample[side][0] for sample in samples)
        print(f"{path.stem}, {name}: {seconds:.2f} s, {small.nr_states:,} states")
    for text in questions:
        expected, found = values(model, text), values(quotient, text)
        gap = np.abs(result.lift(found) - expected).max()
        print(f"{path.stem}, {text}: {len(set(found))} values, which differ by at most {gap:.1e}")
        if gap > 1e-6:
            sys.exit("the quotient has other values than the model")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the folder of the release build")
    parser.add_argument("models", type=Path, nargs="*", help="DRN or UMB with a label goal")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", choices=["automata", "matrix", "storm"])
    arguments = parser.parse_intermixed_args()
    warnings.simplefilter("ignore", copar.Note)
    if arguments.only in (None, "automata"):
        automata(arguments.release)
    if arguments.only in (None, "matrix"):
        matrix(arguments.runs)
    if arguments.only in (None, "storm"):
        for path in arguments.models:
            against_storm(path, arguments.runs)


if __name__ == "__main__":
    main()
