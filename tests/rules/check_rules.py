"""Uses copar.mk as a user's Makefile would, and checks which stages run."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

RULES = Path(__file__).resolve().parents[2] / "copar.mk"
ALL_STAGES = ["parse", "shard", "run"]


def stages(folder: Path, *arguments: str) -> list[str]:
    """The stages that `make` runs."""
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}
    done = subprocess.run(
        ["make", *arguments], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    )
    assert done.returncode == 0, done.stdout
    return re.findall(r"copar[- ](parse|shard|run|quotient) ", done.stdout)


def check(folder: Path, binaries: Path) -> None:
    (folder / "Makefile").write_text(
        f"include {RULES}\nCOPAR_BIN = {binaries}/\nWORKERS = 2\nall: coin.blocks\n"
    )
    (folder / "coin.tra").write_text("3 4\n0 1 0.5\n0 2 0.5\n1 1 1\n2 2 1\n")
    blocks = folder / "coin.blocks"
    assert stages(folder) == ALL_STAGES
    assert blocks.read_text() == "0\t0\n1\t0\n2\t0\n"
    assert stages(folder) == []
    assert stages(folder, "coin.cpr") == []
    assert stages(folder, "WORKERS=3") == ["shard", "run"]
    assert stages(folder, "COPAR_SHARD_FLAGS=--strategy contiguous") == ["shard", "run"]

    (folder / "coin.lab").write_text('0="init" 1="heads"\n0: 0\n1: 1\n')
    assert stages(folder) == ALL_STAGES
    assert blocks.read_text() == "0\t0\n1\t1\n2\t2\n"
    assert stages(folder, "COPAR_PARSE_FLAGS=--labels 'none'") == ALL_STAGES
    assert stages(folder, "COPAR_PARSE_FLAGS=--labels 'none'") == []
    assert blocks.read_text() == "0\t0\n1\t0\n2\t0\n"
    assert stages(folder) == ALL_STAGES
    (folder / "coin.lab").unlink()
    assert stages(folder) == ALL_STAGES

    (folder / "deep").mkdir()
    (folder / "deep/loop.v2.txt").write_text("PX\na: {a}\n")
    assert stages(folder, "COPAR_CACHE=out/", "out/deep/loop.v2.txt.cpr") == ALL_STAGES
    assert stages(folder, "COPAR_CACHE=out/", "out/deep/loop.v2.txt.cpr") == []

    # Each stage has its launcher. Those of the first two do not change what is written.
    (folder / "launch").write_text('echo "$1 ${2##*/}" >> launched; shift; exec "$@"')
    launchers = [f"COPAR{of}_LAUNCHER=sh launch {of or '_RUN'}" for of in ["_PARSE", "_SHARD", ""]]
    assert stages(folder, *launchers, "--assume-new=coin.tra") == ALL_STAGES
    launched = (folder / "launched").read_text().splitlines()
    assert launched == [f"_{stage.upper()} copar-{stage}" for stage in ALL_STAGES]
    assert stages(folder, launchers[2]) == []


def check_quotients(folder: Path) -> None:
    (folder / "coin.sta").write_text("(side)\n0:(0)\n1:(1)\n2:(2)\n")
    (folder / "coin.prism").write_text(
        "dtmc const int HEADS = 1; module coin side : [0..2]; [] side=0 -> (side'=HEADS); endmodule"
    )
    (folder / "coin.props").write_text('"edge": P=? [ F side>2 ];\nP=? [ F side=HEADS ]')
    asked = ["COPAR_CACHE=out/", "COPAR_PROPERTIES=%.props", "COPAR_SOURCE=%.prism"]
    goal, restated = "out/coin.quotient.tra", folder / "out/coin.quotient.props"
    every = [*ALL_STAGES, "quotient"]
    assert stages(folder, *asked, goal) == every
    assert restated.read_text().endswith('P=? [ F "side_eq_HEADS" ]\n')
    assert stages(folder, *asked, goal) == []
    assert stages(folder, *asked, goal, "COPAR_QUOTIENT_FLAGS=--fractions") == ["quotient"]
    assert stages(folder, *asked, "out/coin.quotient.drn") == ["quotient"]
    assert stages(folder, *asked, goal, "--assume-new=coin.props") == every
    assert stages(folder, *asked, goal, "--assume-new=coin.prism") == every
    assert "edge" in restated.read_text()
    assert stages(folder, *asked, goal, "COPAR_PROPERTY=2") == every
    assert "edge" not in restated.read_text()
    assert stages(folder, "COPAR_CACHE=out/", goal) == every
    assert not restated.exists()

    with (folder / "Makefile").open("a") as makefile:
        makefile.write("coin.quotient.umb: COPAR_PROPERTIES = other.props\n")
    (folder / "other.props").write_text("P=? [ F side>0 ]")
    assert stages(folder, "coin.quotient.umb") == every
    assert stages(folder, "coin.quotient.umb") == []
    assert stages(folder, "coin.quotient.umb", "--assume-new=other.props") == every
    assert "side_gt_0" in (folder / "coin.quotient.props").read_text()


def check_questions(folder: Path) -> None:
    (folder / "path.aut").write_text('des (0,3,4)\n(0,"tau",1)\n(1,"a",2)\n(2,"b",3)\n')
    goal, branching = "path.quotient.aut", "COPAR_RUN_FLAGS=--equivalence branching"
    hiding = f"{branching} --hide-matching 'a|c'"
    assert stages(folder, "path.blocks", goal) == [*ALL_STAGES, "quotient"]
    for question, blocks in (branching, "0012"), (hiding, "0001"), ("COPAR_RUN_FLAGS=", "0123"):
        assert stages(folder, question, goal) == ["run", "quotient"]
        assert stages(folder, question, goal) == []
        assert (folder / goal).read_text().startswith(f"des (0,{blocks[-1]},")
        assert stages(folder, question, "path.blocks") == ["run"]
        assert (folder / "path.blocks").read_text().split()[1::2] == list(blocks)


def check_habits(folder: Path, binaries: Path) -> None:
    (folder / "die.tra").write_text("dtmc\n0 1 1\n1 1 1\n")
    (folder / "die.lab").write_text("#DECLARATION\ninit\n#END\n0 init\n")
    with (folder / "Makefile").open("a") as makefile:
        makefile.write("%.answer: %.quotient.tra\n\tcp $< $@\n")
    assert stages(folder, f"COPAR_BIN={binaries}", "die.answer") == [*ALL_STAGES, "quotient"]
    assert (folder / "die.quotient.tra").exists() and (folder / "die.quotient.lab").exists()
    (folder / "die.cost.state.rew").write_text("0 2\n")
    assert stages(folder, "die.answer") == [*ALL_STAGES, "quotient"]

    # A recipe that ends between its command and its record must not pass for the earlier one.
    (folder / "fail").write_text('"$@"; exit 1')
    other = ["COPAR_PARSE_FLAGS=--rewards none", "COPAR_PARSE_LAUNCHER=sh fail"]
    subprocess.run(["make", "die.cpe", *other], cwd=folder, capture_output=True)
    assert stages(folder, "die.cpe") == ["parse"]


def check_sources(folder: Path, binaries: Path) -> None:
    for name in ["crew.prism", "crew.props"]:
        shutil.copy(RULES.parent / "fixtures/handover" / name, folder)
    asked = ["COPAR_PROPERTIES=%.props", "COPAR_PARSE_FLAGS=--const TRIES=2", "crew.quotient.umb"]
    assert stages(folder, *asked) == [*ALL_STAGES, "quotient"]
    assert stages(folder, *asked) == []
    assert '"all": Pmax' in (folder / "crew.quotient.props").read_text()

    # The sweep of the docs runs as it is written there.
    page = (RULES.parent / "docs/sources.md").read_text()
    (folder / "Sweep").write_text(re.findall(r"```make\n(.*?)```", page, re.DOTALL)[0])
    stages(folder, "-f", "Sweep", f"PATH={binaries}:{os.environ['PATH']}")
    quotients = {(folder / f"crew-{tries}.umb").read_bytes() for tries in [1, 2, 3]}
    assert len(quotients) == 3 and (folder / "crew-3.props").exists()
    assert stages(folder, "-f", "Sweep", "--question") == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), Path(sys.argv[1]).resolve())
        check_quotients(Path(scratch))
        check_questions(Path(scratch))
        check_habits(Path(scratch), Path(sys.argv[1]).resolve())
        check_sources(Path(scratch), Path(sys.argv[1]).resolve())
    print("rules: 5 passed, 0 failed")
