"""Installs a wheel into a fresh environment without Rust, and uses it outside the checkout."""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
BLOCKS = "0\t0\n1\t1\n2\t1\n3\t2\n4\t2\n5\t2\n"

PROGRAM = """
import importlib.util, copar
assert not any(map(importlib.util.find_spec, ["scipy", "networkx", "stormpy"]))
result = copar.minimize("coffee.aut", equivalence="branching", hide=["coin"])
result.quotient.write("small.aut")
assert copar.compare("coffee.aut", "small.aut").formula
chain = copar.Model.from_matrix([[0, 1], [1, 0]], type="dtmc")
print(result.blocks, copar.minimize(chain).block_count)
"""


def main() -> None:
    (wheel,) = Path(sys.argv[1]).resolve().glob("copar-*-cp310-abi3-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {"copar/py.typed", "copar/_native.pyi"} <= set(names), names
    assert [name for name in names if ".so" in name] == ["copar/_native.abi3.so"], names

    with tempfile.TemporaryDirectory() as name:
        folder, tools = Path(name), Path(name, "venv/bin")
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
        pip = [sys.executable, "-m", "pip", "--python", str(tools / "python")]
        subprocess.run([*pip, "install", "--quiet", "--no-compile", str(wheel)], check=True)
        shutil.copy(CHECKOUT / "fixtures/coffee.aut", folder)

        def run(*words: str, status: int = 0) -> str:
            done = subprocess.run(
                words, cwd=folder, env={"PATH": str(tools)}, capture_output=True, text=True
            )
            assert done.returncode == status, done
            return done.stdout

        assert run("python", "-c", PROGRAM) == "[0 0 0 1 1 1] 1\n"
        assert "without MPI" in run("copar-run", "--version")
        run("copar-parse", "coffee.aut", "-o", "model.cpe")
        run("copar-shard", "model.cpe", "--workers", "2", "-o", "shards")
        assert run("copar-run", "shards", "-o", "result.cpr", "--blocks", "-") == BLOCKS
        assert run("copar", "minimize", "coffee.aut", "--blocks", "-") == BLOCKS
        run("copar", "compare", "coffee.aut", "small.aut", status=1)
        run("copar", "minimize", "missing.aut", status=2)
    print("wheel: 1 passed, 0 failed")


if __name__ == "__main__":
    main()
