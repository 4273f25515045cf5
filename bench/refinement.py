"""Times refinement checks and composition on the products of silent.py, and prints tables."""

import argparse
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import Command, Sample, run, side_by_side, table
from silent import SILENT, SUITE, Product, checked, sizes_of, written
from workloads import Folder

# Each preorder, with the equivalence whose quotient it cannot tell from the model.
PREORDERS = {"weak-trace": "branching", "failures-divergence": "dpbranching"}
TIMED_OUT = 124
CELLS = 200


def without_a_transition(model: Path) -> Path:
    """A copy that lacks the middle one of the visible transitions."""
    header, *lines = model.read_text().splitlines(keepends=True)
    visible = [place for place, line in enumerate(lines) if f'"{SILENT}"' not in line]
    del lines[visible[len(visible) // 2]]
    copy = model.with_stem("cut")
    copy.write_text(f"{header.split(',')[0]},{len(lines)},{sizes_of(model)[0]})\n{''.join(lines)}")
    return copy


def compare(
    folder: Folder, preorder: str, files: list[Path], peer: Command, repeats: int
) -> tuple[list[str], float | None]:
    """The cells of a row, and how many times faster copar is than a peer."""
    command: Command = [folder.binaries / "copar", "compare", *files, "--preorder", preorder]
    holds = "does not refine" not in run(command, (0, 1)).output
    contenders = {"copar": partial(run, command, (0 if holds else 1,))}
    answers = set()

    def ask_peer() -> Sample:
        sample = run([*peer, preorder, *files], (0, 1, TIMED_OUT))
        answers.update({"true", "false"} & set(sample.output.split()))
        return sample

    own, *others = side_by_side(contenders | ({"peer": ask_peer} if peer else {}), repeats).values()
    if answers - {str(holds).lower()}:
        sys.exit(f"the peer disagrees with {command}")
    cells = ["yes" if holds else "no", f"{own.seconds:.2f} s, {own.megabytes:.0f} MB"]
    if not others:
        return cells, None
    # A peer that ran out of time would have taken longer.
    bound, ratio = "" if answers else "> ", others[0].seconds / own.seconds
    cells += [f"{bound}{others[0].seconds:.2f} s, {others[0].megabytes:.0f} MB"]
    return [*cells, f"{bound}{ratio:.1f}"], ratio


def refinement(folder: Folder, products: list[Product], peer: Command, repeats: int) -> str:
    """Checks each product against its quotient, and against that with a transition removed."""
    quotient, rows, ratios = folder.work / "quotient.aut", [], []
    for _, name, model in written(folder, products):
        for preorder, equivalence in PREORDERS.items():
            run([folder.binaries / "copar", "minimize", model, "-e", equivalence, "-o", quotient])
            for kind, other in ("whole", quotient), ("cut", without_a_transition(quotient)):
                cells, ratio = compare(folder, preorder, [model, other], peer, repeats)
                rows.append([name, preorder, kind, *cells])
                ratios += [ratio] if ratio else []
    header = ["Product", "Preorder", "Quotient", "Refines", "copar"]
    mean = f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f}\n" if ratios else ""
    return table(header + ["Peer", "Faster"] * bool(peer), rows) + mean


def composition(folder: Folder, products: list[Product], repeats: int) -> str:
    """Times flat products from text to text, and a row of cells that is minimised on the way."""
    output, cell = folder.work / "composed.aut", folder.work / "cell.aut"
    compose: Command = [folder.binaries / "copar", "compose", "-o", output]
    rows = []

    def add_row(name: str, command: Command, states: int, is_flat: bool) -> None:
        [taken] = side_by_side({name: checked(command, output, states)}, repeats).values()
        transitions = sizes_of(output)[1]
        rate = f"{transitions / taken.seconds / 1e6:.1f} million" if is_flat else ""
        cost = f"{taken.seconds:.2f} s, {taken.megabytes:.0f} MB"
        rows.append([name, f"{states:,}", f"{transitions:,}", cost, rate])

    for product in products:
        left, right = (folder.fetch(f"{name}.aut") for name in [product.left, product.right])
        if left and right:
            command = [*compose, left, right, "--sync", "none"]
            states = sizes_of(left)[0] * sizes_of(right)[0]
            add_row(f"{product.left} x {product.right}", command, states, is_flat=True)
    cell.write_text("des (0,2,2)\n(0,in,1)\n(1,out,0)\n")
    command = [*compose, *[cell] * CELLS, "-e", "branching", f"--hide-all-but=c0,c{CELLS}"]
    command += [f"--rename={part}:in=c{part - 1},out=c{part}" for part in range(1, CELLS + 1)]
    add_row(f"{CELLS} cells", command, CELLS + 1, is_flat=False)
    return table(["Parts", "States", "Transitions", "copar", "Transitions a second"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder of a release build")
    parser.add_argument("--aut", type=Path, help="the folder with cwi_1_2.aut and the others")
    parser.add_argument(
        "--peer",
        type=Path,
        help="a program that takes a preorder and two files with the silent label i,"
        " and prints true or false",
    )
    parser.add_argument("--limit", type=float, default=60, help="the peer's seconds for one check")
    parser.add_argument("--only", help="take only the product with this first factor")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    peer = ["timeout", str(options.limit), options.peer] if options.peer else []
    products = [product for product in SUITE if options.only in (None, product.left)]
    with tempfile.TemporaryDirectory() as work:
        folder = Folder(options.binaries, Path(work), options.aut)
        print(refinement(folder, products, peer, options.repeats))
        print(composition(folder, products, options.repeats))


if __name__ == "__main__":
    main()
