"""Runs every stage over TCP between three hosts, with and without a shared directory.

It reports itself as skipped where it cannot make the hosts.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from namespaces import bytes_sent, launch, network, reason_to_skip, run

HOSTS = 3
FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
REFINE = "copar-run shards -o hosts.cpr --blocks blocks --check"


def check_result(root: Path, binaries: Path, first_disk: Path) -> None:
    before = [bytes_sent(host) for host in range(1, HOSTS + 1)]
    done = launch(root, HOSTS, f"{binaries}/{REFINE}")
    assert done.returncode == 0, done.stderr
    assert (first_disk / "hosts.cpr").read_bytes() == (root / "threads.cpr").read_bytes()
    assert (first_disk / "blocks").read_bytes() == (root / "blocks").read_bytes()
    # Starting the ranks takes a few kilobytes; only the refinement sends this much.
    assert all(bytes_sent(host) - sent > 200_000 for host, sent in enumerate(before, 1))


def contents(path: Path) -> dict[str, bytes]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return {str(file.relative_to(path)): file.read_bytes() for file in files}


def check_stage(root: Path, stage: Path, arguments: str, output: str) -> None:
    """Ranks write into the shared directory what one process writes, and all take part."""
    job = root / "job"
    subprocess.run([stage, *arguments.split(), "-o", root / output], cwd=job, check=True)
    done = launch(root, HOSTS, f"{stage} {arguments} -o {output}")
    assert done.returncode == 0 and not done.stderr, done.stderr
    assert contents(job / output) == contents(root / output), output


def check_source(root: Path, binaries: Path) -> None:
    """The hosts explore a source together, and build its quotient together."""
    source = (FIXTURES / "sources/couriers.prism").read_text()
    (root / "job/source.prism").write_text(source.replace("TRIES = 3", "TRIES = 7"))
    check_stage(root, binaries / "copar-parse", "source.prism", "source.cpe")
    run(binaries / "copar", "minimize", root / "job/source.cpe", "--keep", root / "job/kept")
    quotient = "quotient kept.cpe kept.cpr --valuations representative"
    check_stage(root, binaries / "copar", quotient, "small.cpe")


def check_without_sharing(root: Path, binaries: Path) -> None:
    """One rank can parse alone, but shards are of no use unless all write them to one place."""
    for name in ["model.aut", "model.cpe"]:
        for host in range(1, HOSTS + 1):
            shutil.copy(root / "job" / name, root / f"disk{host}")
    done = launch(root, HOSTS, f"{binaries}/copar-parse model.aut -o alone.cpe")
    assert done.returncode == 0 and done.stderr.count("one rank reads") == 1, done.stderr
    assert contents(root / "disk1/alone.cpe") == contents(root / "system.cpe")
    done = launch(root, HOSTS, f"{binaries}/copar-shard model.cpe -o refused")
    assert done.returncode == 2 and done.stderr.count("need a shared directory") == 1, done.stderr
    assert not [*(root / "disk1").glob(".*"), *(root / "disk1").glob("refused")]


def check_gathering(root: Path, binaries: Path) -> None:
    """The first host takes over a long path, though it has only its own shard."""
    path, shards = root / "path.cpe", root / "path"
    run(binaries / "copar", "gen", "hubs", "2000", "-o", root / "path.copar")
    run(binaries / "copar-parse", root / "path.copar", "-o", path)
    run(binaries / "copar-shard", path, "-w", str(HOSTS), "-o", shards)
    run(binaries / "copar-run", shards, "-o", root / "path.cpr")
    hand_out(root, shards)
    done = launch(root, HOSTS, f"{binaries}/copar-run path -o path.cpr --check")
    assert done.returncode == 0 and "refines it alone" in done.stderr, done.stderr
    assert contents(root / "disk1/path.cpr") == contents(root / "path.cpr")


def hand_out(root: Path, shards: Path) -> None:
    """Gives each host a disk with the files of its rank only."""
    for rank in range(HOSTS):
        own = root / f"disk{rank + 1}" / shards.name
        own.mkdir(parents=True)
        for name in ["manifest.json", f"shard-{rank}.cps", f"shard-{rank}.cpi"]:
            shutil.copy(shards / name, own)


def check(root: Path, binaries: Path) -> None:
    shards = root / "job/shards"
    run(binaries / "copar", "gen", "wta-twins", "30000", "2", "-o", root / "job/model.copar")
    run(binaries / "copar", "gen", "lts", "100000", "-o", root / "job/model.aut")
    check_stage(root, binaries / "copar-parse", "model.aut", "system.cpe")
    check_stage(root, binaries / "copar-parse", "model.copar", "model.cpe")
    check_stage(root, binaries / "copar-shard", "system.cpe -w 7 --strategy contiguous", "seven")
    check_stage(root, binaries / "copar-shard", f"model.cpe -w {HOSTS}", "shards")
    run(binaries / "copar-run", shards, "-o", root / "threads.cpr", "--blocks", root / "blocks")

    check_result(root, binaries, first_disk=root / "job")
    check_source(root, binaries)

    hand_out(root, shards)
    check_result(root, binaries, first_disk=root / "disk1")

    (root / "disk1/hosts.cpr").unlink()
    (root / "disk3/shards/shard-2.cps").unlink()
    done = launch(root, HOSTS, f"{binaries}/{REFINE}")
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("shard-2.cps: No such file") == 1, done.stderr
    assert not (root / "disk1/hosts.cpr").exists()

    check_without_sharing(root, binaries)
    check_gathering(root, binaries)


def main() -> None:
    if reason := reason_to_skip():
        print(f"The test between hosts is skipped: {reason}.")
        print("hosts: 0 passed, 0 failed, 12 skipped")
        return
    with tempfile.TemporaryDirectory() as scratch, network(Path(scratch), HOSTS):
        check(Path(scratch), Path(sys.argv[1]).resolve())
    print("hosts: 12 passed, 0 failed")


if __name__ == "__main__":
    main()
