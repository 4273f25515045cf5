"""Times branching bisimilarity from text to quotient, checks every count, and prints tables."""

import argparse
import re
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import Command, Sample, run, side_by_side, table
from workloads import Folder

SILENT = "i"
SIZES = [100_000, 1_000_000]

# The blocks of each shape of size n are a * n + b.
SHAPES = {"chain": (0, 1), "ring": (0, 2), "comb": (1, 1), "fan": (1, 2), "ladder": (2, 1)}

Process = list[list[tuple[str, int]]]
Contender = Callable[[], Sample]


@dataclass(frozen=True)
class Product:
    """Two systems side by side, and the size of their quotient."""

    left: str
    right: str
    blocks: int
    transitions: int


SUITE = [
    Product("cwi_1_2", "vasy_0_1", 603, 2_375),
    Product("vasy_8_24", "abp_hidden", 510, 2_198),
    Product("vasy_1_4", "vasy_1_4", 16, 40),
    Product("cwi_3_14", "abp_hidden", 6, 11),
    Product("vasy_18_73", "ticket1114", 13_956, 70_136),
]


def sizes_of(path: Path) -> tuple[int, int]:
    """The states and the transitions that an `.aut` file declares."""
    with path.open() as file:
        _, transitions, states = map(int, re.findall(r"\d+", file.readline()))
    return states, transitions


def read_process(path: Path, prefix: str) -> Process:
    """Each state's steps. Visible labels get short names that no other process has."""
    process: Process = [[] for _ in range(sizes_of(path)[0])]
    names: dict[str, str] = dict.fromkeys([SILENT, "tau"], SILENT)
    for line in filter(str.strip, path.read_text().splitlines()[1:]):
        source, rest = line.strip()[1:-1].split(",", 1)
        label, target = rest.rsplit(",", 1)
        name = names.setdefault(label.strip().strip('"'), f"{prefix}{len(names)}")
        process[int(source)].append((name, int(target)))
    return process


def interleave(left: Process, right: Process) -> Iterator[str]:
    """The lines of the system in which either process takes a step."""
    width = len(right)
    transitions = sum(map(len, left)) * width + sum(map(len, right)) * len(left)
    yield f"des (0, {transitions}, {len(left) * width})\n"
    for state in range(len(left) * width):
        row, column = divmod(state, width)
        for label, target in left[row]:
            yield f'({state}, "{label}", {target * width + column})\n'
        for label, target in right[column]:
            yield f'({state}, "{label}", {row * width + target})\n'


def write_product(folder: Folder, product: Product) -> Path | None:
    left, right = (folder.fetch(f"{name}.aut") for name in [product.left, product.right])
    if not (left and right):
        return None
    path = folder.work / "product.aut"
    with path.open("w") as file:
        file.writelines(interleave(read_process(left, "p"), read_process(right, "q")))
    return path


def checked(command: Command, quotient: Path, *expected: int) -> Contender:
    """A command that must write a quotient with so many states, and transitions if given."""

    def sample() -> Sample:
        quotient.unlink(missing_ok=True)
        taken = run(command)
        if sizes_of(quotient)[: len(expected)] != expected:
            sys.exit(f"{command} gave a quotient of {sizes_of(quotient)}, not of {expected}")
        return taken

    return sample


def minimize(folder: Folder, model: Path, quotient: Path, *flags: str) -> Command:
    return [folder.binaries / "copar", "minimize", model, "-e", "branching", *flags, "-o", quotient]


def written(folder: Folder, suite: Iterable[Product]) -> Iterator[tuple[Product, str, Path]]:
    """Writes each product whose factors are at hand, and gives its name and its file."""
    for product in suite:
        name, model = f"{product.left} x {product.right}", write_product(folder, product)
        print(name, "" if model else "is left out: see AUT", file=sys.stderr)
        if model:
            yield product, name, model


def products(folder: Folder, peers: dict[str, Path], repeats: int) -> str:
    """A peer is a program that takes a model and the path of its quotient."""
    quotient, rows, ratios = folder.work / "quotient.aut", [], []
    for product, name, model in written(folder, SUITE):
        command = minimize(folder, model, quotient)
        contenders = {"copar": checked(command, quotient, product.blocks, product.transitions)}
        for peer, program in peers.items():
            contenders[peer] = checked([program, model, quotient], quotient, product.blocks)
        own, *others = side_by_side(contenders, repeats).values()
        cells = [f"{it.seconds:.2f} s, {it.megabytes:.0f} MB" for it in [own, *others]]
        if others:
            ratios.append(min(other.seconds for other in others) / own.seconds)
            cells.append(f"{ratios[-1]:.1f}")
        rows.append([name, *(f"{size:,}" for size in sizes_of(model)), *cells])
    header = ["Product", "States", "Transitions", "copar", *peers, *["Faster"] * bool(peers)]
    mean = f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f}\n" if ratios else ""
    return table(header, rows) + mean


def shapes(folder: Folder, peers: dict[str, Path], repeats: int) -> str:
    model, quotient, rows = folder.work / "shape.aut", folder.work / "quotient.aut", []
    names = ["1 worker", "2 workers", *peers]
    for shape, (factor, offset) in SHAPES.items():
        print(shape, file=sys.stderr)
        samples = []
        for size in SIZES:
            run([folder.binaries / "copar", "gen", f"silent-{shape}", str(size), "-o", model])
            commands = [minimize(folder, model, quotient, "--workers", count) for count in "12"]
            commands += [[program, model, quotient] for program in peers.values()]
            contenders = [checked(it, quotient, factor * size + offset) for it in commands]
            samples.append(side_by_side(dict(zip(names, contenders, strict=True)), repeats))
        times = [[sample[name].seconds for sample in samples] for name in names]
        rows.append([shape, *(f"{a:.2f} s, {b:.2f} s ({b / a:.1f})" for a, b in times)])
    return table([f"Shape at {SIZES[0]:,} and {SIZES[1]:,} (ratio)", *names], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder of a release build")
    parser.add_argument("--aut", type=Path, help="the folder with cwi_1_2.aut and the others")
    parser.add_argument("--merc", type=Path, help="the binary built from bench/merc")
    parser.add_argument(
        "--peer", type=Path, help="another program that takes a model and the path of its quotient"
    )
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        folder = Folder(options.binaries, Path(work), options.aut)
        peers = {options.peer.name: options.peer} if options.peer else {}
        merc = {"MERC": options.merc} if options.merc else {}
        print(products(folder, peers | merc, options.repeats))
        # MERC overflows its stack on the long chain, and is quadratic on the fan and the ladder.
        print(shapes(folder, peers, options.repeats))


if __name__ == "__main__":
    main()
