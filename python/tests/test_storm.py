"""Storm finds the same values in a model and in its quotient."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest
import stormpy

import copar

pytestmark = pytest.mark.filterwarnings("ignore::copar.Note")

# Two workers that fail alike.
SOURCE = """{kind}
module first
  x: [0..3];
  [] x<3 -> {rate}*0.7: (x'=x+1) + {rate}*0.3: (x'=0);
  [] x=3 -> {rate}*1: true;
endmodule
module second = first[x=y] endmodule
label "done" = x=3 & y=3;
rewards "cost" true: x+y+1; [] x=0 | y=0: 2; endrewards
"""


def values(model: Any, text: str) -> Any:
    result = stormpy.model_checking(model, stormpy.parse_property(text), only_initial_states=False)
    return np.array([float(result.get_value(state)) for state in range(model.nr_states)])


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp"])
def test_lifted_values_are_the_models(kind: str, tmp_path: Path) -> None:
    (tmp_path / "m.prism").write_text(SOURCE.format(kind=kind, rate=3 if kind == "ctmc" else 1))
    program = stormpy.parse_prism_program(tmp_path / "m.prism", prism_compatibility=True)
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    model = stormpy.build_model(program, options=options)
    result = copar.minimize(copar.Model.from_stormpy(model))
    quotient = result.quotient.to_stormpy()
    assert (model.nr_states, quotient.nr_states) == (16, 10)
    assert quotient.model_type == model.model_type
    best = "max" if kind == "mdp" else ""
    for text in f'P{best}=? [F<=7 "done"]', f"R{best}=? [C<=3]":
        expected = values(model, text)
        assert len(set(expected.round(6))) > 4
        assert np.allclose(result.lift(values(quotient, text)), expected, rtol=1e-5)
    exact = result.quotient.to_stormpy(exact=True)
    assert exact.is_exact and not quotient.is_exact
    if exact.reward_models["cost"].has_transition_rewards:
        with pytest.raises(copar.Error, match="rewards on single transitions"):
            copar.Model.from_stormpy(exact)
    else:
        assert copar.compare(result.model, copar.Model.from_stormpy(exact))


def test_a_transition_system_goes_to_storm_as_an_mdp() -> None:
    model = copar.Model.from_transitions([(0, "a", 1), (0, "b", 0)], labels={"end": [1]})
    assert values(model.to_stormpy(), 'Pmin=? [F "end"]').tolist() == [0, 1]


@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp", "ma"])
def test_a_deadlock_gets_a_loop(kind: str) -> None:
    rates = [2, 0, 2] if kind == "ma" else None
    matrix = [[0, 0.5, 0.5], [0, 0, 0], [0, 0, 1]]
    with pytest.warns(copar.Note, match="Storm refuses deadlocks"):
        model = copar.Model.from_matrix(matrix, type=kind, exit_rates=rates).to_stormpy()
    best = "min" if model.is_nondeterministic_model else ""
    assert values(model, f'P{best}=? [F "deadlock"]').tolist() == [0.5, 1, 0]


def test_a_chosen_property_is_read_as_the_named_tool_reads_it(tmp_path: Path) -> None:
    (tmp_path / "m.prism").write_text(SOURCE.format(kind="dtmc", rate=1))
    asked = '"other": Q=? [ F x=3 ];\n"start": P=? [ F<=0 (x=1 => x=2 => x=3) ]'
    (tmp_path / "m.props").write_text(asked)
    for tool, wanted in ("prism", 1), ("storm", 0):
        keywords: dict[str, Any] = {"properties": tmp_path / "m.props", "for_": tool}
        result = copar.minimize(tmp_path / "m.prism", property="start", **keywords)
        result.quotient.write(tmp_path / "q.drn")
        quotient = stormpy.build_model_from_drn(str(tmp_path / "q.drn"))
        found = values(quotient, (tmp_path / "q.props").read_text())
        assert found[quotient.initial_states[0]] == wanted
