"""Compares Storm's values on random models with its values on their quotients, in DRN and UMB.

Storm builds each model from its source and checks the properties there. copar gets Storm's export,
the source and the properties, in Storm's dialect or in PRISM's. Markov chains are also minimised
weakly, which copar must either refuse or get right.
"""

import argparse
import math
import multiprocessing
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import stormpy
from check_quotients import load
from random_questions import Questions, Text
from stormpy import developer, environments

PROPERTIES = 12
CONSTANTS = "K=3"
SECONDS_FOR_A_SEED = 20


def values(model: Any, formula: Any, text: str) -> dict[int, float]:
    """The value in each state, or in the initial one for what Storm computes only there."""
    environment = environments.default(model)
    environment.solver().set_linear_equation_solver_type(environments.EquationSolverType.EIGEN)
    environment.solver().min_max().method = environments.MinMaxMethod.POLICY_ITERATION
    is_local = any(sign in text for sign in ['"}<=', '"}>=', "||"])
    states = model.initial_states if is_local else range(model.nr_states)
    try:
        result = stormpy.model_checking(
            model, formula, only_initial_states=is_local, environment=environment
        )
    except RuntimeError as error:
        # Storm forgets state rewards that are all 0 when it reads DRN, its own included.
        if "The result is trivially 0" not in str(error):
            raise
        return dict.fromkeys(states, 0.0)
    return {state: float(result[state]) for state in states}


class Trial:
    """One model, and the properties that Storm can answer on it."""

    def __init__(self, binaries: Path, folder: Path, seed: int) -> None:
        self.binaries, self.folder = binaries, folder
        self.questions = Questions(seed)
        self.counts: Counter[str] = Counter()
        self.faults: list[str] = []
        (folder / "m.prism").write_text(self.questions.source())
        program = stormpy.parse_prism_program(folder / "m.prism", prism_compatibility=True)
        self.program = stormpy.instantiate_constants(program, CONSTANTS)[0]
        options = stormpy.BuilderOptions(build_full=True)
        options.set_build_state_valuations()
        model = stormpy.build_model(self.program, options=options)
        stormpy.io.export_to_drn(model, str(folder / "m.drn"))
        stormpy.io.export_to_umb(model, str(folder / "m.umb"))
        self.answers: dict[str, tuple[Text, dict[int, float]]] = {}
        for number in range(PROPERTIES):
            text = self.questions.property()
            try:
                self.answers[f"p{number}"] = text, self.answer(text.for_storm)
            except Exception:  # Storm's exceptions have no common base.
                self.counts["refused by Storm"] += 1
        lines = [f'"{name}": {text.given};' for name, (text, _) in self.answers.items()]
        (folder / "m.props").write_text("\n".join(lines))

    def answer(self, text: str) -> dict[int, float]:
        # With a second property Storm builds all states, and numbers them as in the export.
        parsed = stormpy.parse_properties(f'{text}; Pmax=? [ X "far" ]', self.program)
        parsed = stormpy.instantiate_constants(self.program, "", parsed)[1]
        return values(stormpy.build_model(self.program, parsed), parsed[0], text)

    def run(self, line: str) -> subprocess.CompletedProcess[str]:
        name, *words = line.split()
        command = [str(self.binaries / name), *words]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def compare(self, export: str, quotient: str, chosen: str = "", flags: str = "") -> None:
        reading = f"{export} --properties m.props --source m.prism --const {CONSTANTS} {chosen}"
        if not self.questions.is_storms:
            parsed = self.run(f"copar-parse {reading} --for prism -o m.cpe")
            if parsed.returncode:
                self.faults.append(parsed.stderr)
                return
            reading = "m.cpe"
        line = f"copar minimize {reading} {flags} -o {quotient} --blocks -"
        done = self.run(line)
        if flags and "depends on single steps" in done.stderr:
            self.counts["refused as weak"] += 1
            return
        if done.returncode:
            self.faults.append(f"{line}: {done.stderr}")
            return
        blocks = [int(row.split("\t")[1]) for row in done.stdout.splitlines()]
        self.counts["merging quotients"] += max(blocks) + 1 < len(blocks)
        model = load(self.folder / quotient)
        for formula in stormpy.parse_properties((self.folder / "q.props").read_text()):
            text, wanted = self.answers[formula.get_name()]
            found = values(model, formula, text.for_storm)
            self.counts["compared weakly" if flags else "compared"] += 1
            for state, value in wanted.items():
                if not math.isclose(found[blocks[state]], value, rel_tol=1e-3, abs_tol=1e-4):
                    fault = f"{text.given} is {found[blocks[state]]} in state {state}, not {value}"
                    self.faults.append(f"{line}: {fault}")
                    break

    def compare_all(self) -> None:
        dice, names = self.questions.dice, list(self.answers)
        if not names:
            return
        self.compare(dice.choice(["m.drn", "m.umb"]), "q.drn")
        self.compare(dice.choice(["m.drn", "m.umb"]), "q.umb")
        # One property alone gives a smaller quotient, on which more can go wrong.
        for name in dice.sample(names, min(3, len(names))):
            is_chain = self.questions.kind in ("dtmc", "ctmc")
            flags = "--equivalence weak" if is_chain and dice.random() < 0.7 else ""
            quotient = dice.choice(["q.drn", "q.umb"])
            self.compare("m.drn", quotient, f"--property {name}", flags)


def attempt(binaries: Path, folder: Path, seed: int, pipe: Any) -> None:
    signal.alarm(SECONDS_FOR_A_SEED // 4)
    developer.set_log_level(developer.LogLevel.OFF)
    trial = Trial(binaries, folder, seed)
    pipe.send((Counter(), ["Storm fails on a quotient"]))
    signal.alarm(SECONDS_FOR_A_SEED)
    trial.compare_all()
    pipe.send((trial.counts, trial.faults))


def outcome(binaries: Path, folder: Path, seed: int) -> tuple[Counter[str], list[str]]:
    """Each seed has a process of its own, since Storm crashes or loops on a few properties."""
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    process = context.Process(target=attempt, args=(binaries, folder, seed, sending))
    process.start()
    process.join()
    last: tuple[Counter[str], list[str]] = Counter({"models that Storm fails on": 1}), []
    while receiving.poll():
        last = receiving.recv()
    return last


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder that holds copar")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=40, help="how many models to try")
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after this time")
    parser.add_argument("--keep", type=Path, help="leave the last model's files in this folder")
    arguments = parser.parse_args()
    deadline, total, faults = time.monotonic() + arguments.seconds, Counter[str](), 0
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        with tempfile.TemporaryDirectory() as scratch:
            folder = arguments.keep or Path(scratch)
            counts, found = outcome(arguments.binaries.resolve(), folder, seed)
        total.update(counts, models=1)
        faults += len(found)
        for fault in found:
            print(f"seed {seed}: {fault}", flush=True)
        if time.monotonic() > deadline:
            break
    print(f"random properties: {faults} faults;", ", ".join(f"{n} {k}" for k, n in total.items()))
    return 1 if faults or not total["compared"] else 0


if __name__ == "__main__":
    sys.exit(main())
