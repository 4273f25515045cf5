"""Has PRISM check the quotients of models that depend on order, position, names and placement.

The environment variable PRISM is the command that runs PRISM. Without it the test is skipped.
"""

import math
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Case:
    """Either `source` is a model for PRISM to export, or `wanted` has the answers for `file`."""

    name: str
    properties: str
    source: str = ""
    flags: str = ""
    file: tuple[str, str] = ("", "")
    wanted: tuple[float, ...] = ()


def fork(kind: str, first: str, rest: str = "") -> str:
    """State 0 moves by the commands `first` to the equivalent states 1 and 2, or to a trap."""
    moves = "[] s=1|s=2 -> (s'=3); [] s>2 -> true;"
    return f'{kind} module m s:[0..4]; {first} {moves} endmodule label "goal" = s=3; {rest}'


TWO_ACTIONS = "[a] s=0 -> RATE:(s'=1); [b] s=0 -> (s'=2);"
BY_ACTION = 'rewards "z" [a] true : 7; endrewards rewards s=0 : 2; [b] true : 3; endrewards'
BY_NUMBER = 'R=? [F "goal"]; R{2}=? [F "goal"]; R{"z"}=? [C<=1];'
UNCERTAIN = "[a] s=0 -> [0.1,0.6]:(s'=1) + [0.2,0.7]:(s'=2) + [0.1,0.3]:(s'=4);"
CASES = [
    Case("ctmc", BY_NUMBER, fork("ctmc", TWO_ACTIONS.replace("RATE", "3"), BY_ACTION)),
    *(
        Case(
            f"{kind} with parallel transitions",
            BY_NUMBER,
            fork(kind, TWO_ACTIONS.replace("RATE", rate), BY_ACTION),
            "--actions keep",
        )
        for kind, rate in [("dtmc", "1"), ("ctmc", "3")]
    ),
    Case(
        "interval dtmc",
        'Pmin=? [F "goal"]; Pmax=? [F "goal"]; Rmax=? [F "end"];',
        fork("dtmc", UNCERTAIN, 'label "end" = s>2; rewards s<3 : 2; endrewards'),
    ),
    Case(
        "interval mdp",
        'Pmaxmin=? [F "goal"]; Pminmax=? [F "goal"]; Rmaxmin=? [F "end"];',
        fork(
            "mdp",
            UNCERTAIN + "[b] s=0 -> [0.3,0.5]:(s'=1) + [0.5,0.7]:(s'=4);",
            'label "end" = s>2; rewards s<3 : 2; [a] true : 5; endrewards',
        ),
    ),
    Case(
        "pomdp with observables",
        'Pmax=? [F "won"];',
        """pomdp observable "won" = s=3; observable "begun" = min(s, 1) + (s=4 ? 1 : 0);
        module m s:[0..4]; [] s=0 -> 0.25:(s'=1) + 0.75:(s'=2);
        [b] s=1|s=2 -> (s'=s+2); [a] s=1|s=2 -> (s'=5-s); [] s>2 -> true; endmodule""",
    ),
    Case(
        "pomdp with unnamed choices",
        'Pmax=? [F "won"];',
        file=(
            "m.tra",
            "5 7 8 4\n- - 0 - 0\n0 0 1 0.25 1\n0 0 2 0.75 1\n1 0 3 1 2\n1 1 4 1 3\n2 0 4 1 3\n"
            '2 1 3 1 2\n3 0 3 1 2\n4 0 4 1 3\n# Labels\n0="init" 1="won"\n0: 0\n3: 1\n',
        ),
        wanted=(0.75,),
    ),
    Case(
        "illegal names",
        'Pmin=? [F "_x_1_"]; Rmax=? [F "_x_1_"];',
        flags="--actions keep",
        file=(
            "m.drn",
            "@type: MDP\n@reward_models\nrate\n@nr_states\n2\n@model\nstate 0 [4] init\n"
            'action send(1)\n1 : 1\nstate 1 [0] "(x = 1)"\naction 0\n1 : 1\n',
        ),
        wanted=(1, 4),
    ),
    Case(
        "observations with gaps",
        'Pmax=? [F "goal"];',
        flags="--reachable",
        file=(
            "m.drn",
            "@type: POMDP\n@nr_states\n3\n@model\nstate 0 {9} init\naction a\n2 : 1\n"
            "state 1 {0}\naction a\n1 : 1\nstate 2 {5} goal\naction a\n2 : 1\n",
        ),
        wanted=(1,),
    ),
    Case("one state", "P=? [X true];", file=("m.tra", "2 2\n0 1 1\n1 0 1\n"), wanted=(1,)),
    *(
        Case(
            f"deadlocks of {name}",
            f'P{goal}=? [F "deadlock"];',
            file=("m.tra", text),
            wanted=(0.5,),
        )
        for name, goal, text in [
            ("a dtmc", "", "3 3\n0 1 0.5\n0 2 0.5\n2 2 1\n"),
            ("a ctmc", "", "3 3\n0 1 2\n0 2 2\n2 2 1\n"),
            ("an mdp", "max", "3 2 3\n0 0 1 0.5\n0 0 2 0.5\n2 0 2 1\n"),
        ]
    ),
]


def run(command: list[str], line: str, folder: str) -> str:
    words = command + line.split()
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    return done.stdout + done.stderr


def results(said: str) -> tuple[float, ...]:
    return tuple(float(value) for value in re.findall(r"(?m)^Result: \[?([-\d.E]+)", said))


def faults(case: Case, copar: list[str], prism: list[str], folder: str) -> Iterator[str]:
    Path(folder, "m.props").write_text(case.properties)
    name, text = ("m.prism", case.source) if case.source else case.file
    Path(folder, name).write_text(text)
    wanted, inputs = case.wanted, [name]
    if case.source:
        said = run(prism, "m.prism m.props -exportmodel m.all -exportmodel m.umb", folder)
        wanted, inputs = results(said), ["m.tra", "m.umb"]
        if len(wanted) != case.properties.count(";"):
            yield said
    # A source gives two inputs, and each of them takes one way out.
    for model, output in zip(inputs[::-1] * 2, ["q.tra", "q.umb"], strict=False):
        said = run(copar, f"minimize {model} {case.flags} --for prism -o {output}", folder)
        said += run(prism, f"-importmodel {output.replace('.tra', '.all')} m.props", folder)
        found = results(said)
        is_close = (math.isclose(a, b, rel_tol=1e-4) for a, b in zip(found, wanted, strict=False))
        if len(found) != len(wanted) or not all(is_close):
            errors = re.findall(r"(?mi)^(?:copar: )?error.*", said)
            yield f"{model} to {output}: {found}, not {wanted} {errors}"


def main() -> int:
    if not os.environ.get("PRISM"):
        print("skipped: PRISM is not set")
        return 0
    copar = [str(Path(sys.argv[1]).resolve() / "copar")]
    prism = [*shlex.split(os.environ["PRISM"]), "-explicit"]
    failed = False
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            found = list(faults(case, copar, prism, folder))
        print(f"{case.name}: {len(found)} faults", *found, sep="\n  ")
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
