"""Has Storm export a model, and check the restated properties on its quotients in DRN and UMB.

Each property is tried alone and in a file with all others. Its value is known, and Storm confirms
it on the source wherever it reads the property as it is written.
"""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import stormpy
from check_quotients import load
from stormpy import developer, environments

# A walker who takes each of three stairs with probability 1/2 a step.
SOURCE = """dtmc
const int TOP;
module walker
  stair : [0..TOP];
  lit : [0..1] init 1;
  W : bool init true;
  [step] stair<TOP -> 0.5 : (stair'=stair+1) + 0.5 : true;
  [] stair=TOP -> (W'=stair>0);
endmodule
label "fallen" = stair<0;
rewards true : 1; endrewards
rewards "wear" true : 100; endrewards
rewards "tries" [step] true : 2; endrewards
"""

VALUES = {
    "R=? [ C<=3 ]": 3,
    'R{"wear"}=? [ C<=3 ]': 300,
    "P=? [ F<=0 (stair=1 => stair=2 => stair=3) ]": 0,
    "P=? [ F<=0 (!stair=1 & stair=2) ]": 1,
    'P=? [ F<=0 ("fallen" & stair=1 | stair=0) ]': 0,
    "P=? [ F<=1 (-stair^2=1) ]": 0,
    "P=? [ F stair>3 ]": 0,
    'P=? [ G !"fallen" & !"deadlock" ]': 1,
    "P=? [ F TOP>2 & !false ]": 1,
    "P=? [ F<=4 stair=3 & lit=1 & W ]": 0.3125,
    "P=? [ F<=2 stair%2=0 & stair>0 ]": 0.25,
    "T=? [ F stair=3 ]": 6,
    "LRA=? [ stair=3 ]": 1,
    'P=? [ F^{rew{"wear"}<=400} stair=3 ]': 0.3125,
    'P=? [ F{"tries"}<=8 stair=3 ]': 0.3125,
    'quantile(n, P>0.3 [ F{"tries"}<=n stair=3 ])': 8,
    "P=? [ F stair=2 || F stair=3 ]": 1,
    'R{"tries"}=? [ C<=2 discount=0.5 ]': 3,
}
# Storm takes no number for a reward structure.
ONLY_RESTATED = {"R{2}=? [ C<=3 ]": 300, "R{1}=? [ C<=3 ]": 3}


def value(model: Any, formula: Any) -> float:
    environment = environments.default(model)
    # With its default solver Storm now and then crashes on a reward bound, on any model.
    environment.solver().set_linear_equation_solver_type(environments.EquationSolverType.EIGEN)
    result = stormpy.model_checking(
        model, formula, only_initial_states=True, environment=environment
    )
    return float(result[model.initial_states[0]])


def export(folder: Path) -> Any:
    """Writes the source and its exports, and returns it as a program."""
    (folder / "m.prism").write_text(SOURCE)
    program = stormpy.parse_prism_program(folder / "m.prism")
    program = stormpy.instantiate_constants(program, "TOP=3")[0]
    options = stormpy.BuilderOptions(build_full=True)
    options.set_build_state_valuations()
    model = stormpy.build_model(program, options=options)
    stormpy.io.export_to_drn(model, str(folder / "m.drn"))
    stormpy.io.export_to_umb(model, str(folder / "m.umb"))
    return program


def faults(copar: Path, folder: Path) -> Iterator[str]:
    def minimize(flags: str) -> subprocess.CompletedProcess[str]:
        words = f"minimize --properties m.props --source m.prism {flags}".split()
        return subprocess.run([copar, *words], cwd=folder, capture_output=True, text=True)

    program = export(folder)
    for text, wanted in VALUES.items():
        parsed = stormpy.parse_properties(text, program)
        parsed = stormpy.instantiate_constants(program, "", parsed)[1]
        found = value(stormpy.build_model(program, parsed), parsed[0])
        if not math.isclose(found, wanted, abs_tol=1e-6):
            yield f"on the source, {text} is {found}"
    known = list((VALUES | ONLY_RESTATED).items())
    lines = [f'"p{number}": {text}' for number, (text, _) in enumerate(known)]
    (folder / "m.props").write_text("\n".join(lines))
    for chosen in ["", *(f"--property p{number}" for number in range(len(known)))]:
        for model, quotient in ("m.drn", "q.umb"), ("m.umb", "q.drn"):
            done = minimize(f"{model} --const TOP=3 {chosen} -o {quotient}")
            if done.returncode:
                yield done.stderr
                continue
            restated = stormpy.parse_properties((folder / "q.props").read_text())
            if len(restated) != (1 if chosen else len(known)):
                yield f"{model} {chosen}: {len(restated)} properties are restated"
            for formula in restated:
                text, wanted = known[int(formula.get_name()[1:])]
                found = value(load(folder / quotient), formula)
                if not math.isclose(found, wanted, abs_tol=1e-6):
                    yield f"from {model} to {quotient} {chosen}, {text} is {found}, not {wanted}"
    if "outside its range [0..2]" not in minimize("m.drn --const TOP=2").stderr:
        yield "a constant that the model was not exported with is accepted"


def main() -> int:
    developer.set_log_level(developer.LogLevel.OFF)
    with tempfile.TemporaryDirectory() as scratch:
        found = list(faults(Path(sys.argv[1]).resolve() / "copar", Path(scratch)))
    print(
        f"storm: {len(VALUES | ONLY_RESTATED)} properties, {len(found)} faults", *found, sep="\n  "
    )
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
