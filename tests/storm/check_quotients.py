"""Checks that Storm loads copar's DRN and UMB quotients and finds the original's figures in them.

The original is built from its PRISM files by prism_export.py, so copar's readers are checked too.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import prism_export
import stormpy
from stormpy import developer, environments, models

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures" / "imports"
TOLERANCE = 1e-6


def load(path: Path) -> Any:
    """Reads fractions as doubles too: Storm cannot bound the time of an exact CTMC."""
    if path.suffix == ".drn":
        return stormpy.build_model_from_drn[float](path)
    options = stormpy.io.UmbImportOptions()
    options.value_type = stormpy.io.UmbImportValueType.DOUBLE
    return stormpy.build_model_from_umb(path, options=options)


def properties(model: Any) -> Iterator[str]:
    """Reachability and expected rewards. Without bounds, most would be 0, 1 or infinite."""
    labels = sorted(set(model.labeling.get_labels()) - {"init", "deadlock"})
    bound = 2 if model.model_type == models.ModelType.CTMC else 30
    for goal in ["min", "max"] if model.model_type == models.ModelType.MDP else [""]:
        for label in labels:
            yield f'P{goal}=? [F "{label}"]'
            yield f'P{goal}=? [F<={bound} "{label}"]'
        for name in sorted(model.reward_models):
            operator = f'R{{"{name}"}}{goal}' if name else f"R{goal}"
            yield f"{operator}=? [C<={bound}]"
            yield from (f'{operator}=? [F "{label}"]' for label in labels)


def values(model: Any, text: str) -> list[float]:
    """The property's value in each state."""
    environment = environments.default(model)
    # Iteration stops too early on stiff models, and at another place in their quotients.
    environment.solver().set_linear_equation_solver_type(environments.EquationSolverType.EIGEN)
    environment.solver().min_max().method = environments.MinMaxMethod.POLICY_ITERATION
    result = stormpy.model_checking(model, stormpy.parse_property(text), environment=environment)
    return [float(result.get_value(state)) for state in range(model.nr_states)]


def figures(model: Any, text: str) -> tuple[float, float]:
    """The least and the greatest value in an initial state."""
    everywhere = values(model, text)
    initial = [everywhere[state] for state in model.initial_states]
    return min(initial), max(initial)


def differences(quotient: Any, expected: dict[str, tuple[float, float]]) -> Iterator[str]:
    for text, wanted in expected.items():
        found = figures(quotient, text)
        pairs = zip(found, wanted, strict=True)
        if not all(math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=1e-12) for a, b in pairs):
            yield f"{text} is {found}, and {wanted} in the original"


def check(copar: Path, tra: Path, scratch: Path) -> int:
    """Prints what differs for one model, and returns how much did."""
    original = prism_export.load(tra)
    expected = {text: figures(original, text) for text in properties(original)}
    faults = [] if expected else ["the model has no label or reward to ask about"]
    for ending in "drn", "umb":
        for flags in [], ["--fractions"]:
            path = scratch / f"quotient.{ending}"
            command = [str(copar), "minimize", str(tra), "-o", str(path), *flags]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                faults.append(done.stderr.strip())
                continue
            quotient = load(path)
            faults += [f"{ending} {flags}: {fault}" for fault in differences(quotient, expected)]
            if quotient.model_type != original.model_type:
                faults.append(f"{ending} {flags}: the type is {quotient.model_type}")
    print(f"{tra}: {len(expected)} properties, {len(faults)} faults", *faults, sep="\n  ")
    return len(faults)


def start(description: str) -> tuple[Path, list[Path]]:
    """Reads the command line and quiets Storm. Returns copar, and the exports to check."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("binaries", type=Path, help="the folder that holds copar")
    parser.add_argument("corpus", type=Path, nargs="?", help="a folder of further PRISM exports")
    arguments = parser.parse_args()
    # Storm logs numerical doubts as errors. Real errors raise.
    developer.set_log_level(developer.LogLevel.OFF)
    exports = []
    for folder in filter(None, [FIXTURES, arguments.corpus]):
        found = sorted(folder.rglob("*.tra"))
        if not found:
            parser.error(f"{folder} has no .tra file")
        exports += found
    return arguments.binaries / "copar", exports


def main() -> int:
    copar, exports = start(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        faults = [check(copar, tra, Path(scratch)) for tra in exports]
    return 1 if any(faults) else 0


if __name__ == "__main__":
    sys.exit(main())
