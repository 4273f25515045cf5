"""Takes sources to their quotients on MPI ranks, and compares the files with one process's."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
RANKS = [1, 3, 8]
TIMEOUT_SECONDS = 300


def run(words: str, folder: Path, ranks: int = 0) -> subprocess.CompletedProcess[str]:
    launcher = [os.environ.get("MPIRUN", "mpirun"), "-n", str(ranks)] if ranks else []
    return subprocess.run(
        [*launcher, *words.split()],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIMEOUT_SECONDS,
    )


def files(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def check_alike(root: Path, words: str, counts: list[int]) -> str:
    """Ranks write what one process writes. Returns what the last of them said."""
    with tempfile.TemporaryDirectory(dir=root) as alone:
        expected = run(words, Path(alone))
        assert expected.returncode == 0, expected.stderr
        for ranks in counts:
            with tempfile.TemporaryDirectory(dir=root) as shared:
                done = run(words, Path(shared), ranks)
                assert done.returncode == 0, done.stderr
                assert files(Path(shared)) == files(Path(alone)), f"{words} on {ranks} ranks"
                notes = [line for line in done.stderr.splitlines() if "one rank" not in line]
                assert sorted(notes) == sorted(expected.stderr.splitlines()), done.stderr
    return done.stderr


def check(root: Path) -> None:
    source = (FIXTURES / "sources/couriers.prism").read_text().replace("TRIES = 3", "TRIES = 7")
    (root / "m.prism").write_text(source)
    asked = f"--properties {FIXTURES / 'sources/couriers.props'}"
    for flags, outputs in [(asked, ["q.umb"]), ("--actions keep", ["q.tra", "q.cpe"])]:
        counts = RANKS if flags == asked else [3]
        said = check_alike(root, f"copar-parse ../m.prism {flags} -o m.cpe", counts)
        assert "one rank" not in said, said
        assert run(f"copar minimize m.prism {flags} --keep m", root).returncode == 0
        for output in outputs:
            said = check_alike(root, f"copar quotient ../m.cpe ../m.cpr -o {output}", counts)
            assert "one rank" not in said, said
    said = check_alike(root, "copar quotient ../m.cpe ../m.cpr --reachable -o q.drn", [2])
    assert said.count("one rank builds the quotient") == 1, said

    # Text has names in place of valuations.
    assert run("copar gen wta-twins 3000 2 -o t.copar", root).returncode == 0
    assert run("copar minimize t.copar --keep t", root).returncode == 0
    check_alike(root, "copar quotient ../t.cpe ../t.cpr -o q.copar", [3])

    (root / "bad.prism").write_text(source.replace("& ta<TRIES", ""))
    before = files(root)
    for words, cause in [
        ("copar-parse bad.prism -o m.cpe", "outside its range"),
        ("copar quotient m.cpe t.cpr -o q.tra", "the result of another model"),
    ]:
        done = run(words, root, 3)
        assert done.returncode == 2 and done.stderr.count(cause) == 1, done.stderr
        assert files(root) == before


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.argv[1]).resolve()}:{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
    print("sources on ranks: 1 passed, 0 failed")


if __name__ == "__main__":
    main()
