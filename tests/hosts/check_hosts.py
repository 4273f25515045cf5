"""Runs copar-run over TCP between three hosts, with and without a shared directory.

The hosts are network namespaces on a bridge that lives in a fourth, so no packet leaves them.
This needs root, iproute2 and Open MPI, and reports itself as skipped without them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

HOSTS = 3
PREFIX = f"copar{os.getpid()}"
SUBNET = "10.77.0"
TIMEOUT_SECONDS = 120

# Stands in for ssh. A host that has a disk of its own sees that in place of the job's folder.
REMOTE_SHELL = """#!/bin/sh
host=${{1##*.}}; shift
exec ip netns exec {prefix}-$host unshare --uts sh -c '
    hostname host$0
    if [ -d {root}/disk$0 ]; then mount --bind {root}/disk$0 {root}/job; fi
    cd {root}/job && eval "$1"' $host "$*"
"""


def run(*command: str | Path) -> str:
    done = subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, timeout=TIMEOUT_SECONDS
    )
    return done.stdout


def reason_to_skip() -> str | None:
    if not all(map(shutil.which, ["ip", "unshare", "mpirun"])):
        return "it needs iproute2, unshare and mpirun"
    if "Open MPI" not in run("mpirun", "--version"):
        return "it needs Open MPI"
    if subprocess.run(["ip", "netns", "add", PREFIX], capture_output=True).returncode:
        return "it needs the right to make network namespaces"
    run("ip", "netns", "delete", PREFIX)
    return None


@contextmanager
def namespace(name: str) -> Iterator[str]:
    run("ip", "netns", "add", name)
    try:
        run("ip", "-n", name, "link", "set", "lo", "up")
        yield name
    finally:
        run("ip", "netns", "delete", name)


@contextmanager
def network() -> Iterator[None]:
    with ExitStack() as stack:
        switch = stack.enter_context(namespace(PREFIX))
        run("ip", "-n", switch, "link", "add", "hub", "up", "type", "bridge")
        for number in range(1, HOSTS + 1):
            host, port = stack.enter_context(namespace(f"{PREFIX}-{number}")), f"port{number}"
            cable = ["type", "veth", "peer", "name", "eth0", "netns", host]
            run("ip", "-n", switch, "link", "add", port, *cable)
            run("ip", "-n", switch, "link", "set", port, "master", "hub", "up")
            run("ip", "-n", host, "address", "add", f"{SUBNET}.{number}/24", "dev", "eth0")
            run("ip", "-n", host, "link", "set", "eth0", "up")
        yield


def bytes_sent(host: int) -> int:
    counter = "/sys/class/net/eth0/statistics/tx_bytes"
    return int(run("ip", "netns", "exec", f"{PREFIX}-{host}", "cat", counter))


def launch(root: Path, binaries: Path) -> subprocess.CompletedProcess[str]:
    """One rank on each host, started from the first."""
    settings = {
        "plm_rsh_agent": str(root / "remote-shell"),
        "plm_rsh_no_tree_spawn": "1",
        "pml": "ob1",
        "btl": "tcp,self",
        "btl_tcp_if_include": "eth0",
        "oob_tcp_if_include": "eth0",
        "mpi_yield_when_idle": "1",
    }
    hosts = ",".join(f"{SUBNET}.{number}" for number in range(1, HOSTS + 1))
    command = [
        *["mpirun", "--allow-run-as-root", "--bind-to", "none", "--host", hosts],
        *(f"--mca {name} {value}" for name, value in settings.items()),
        f"--timeout {TIMEOUT_SECONDS} {binaries}/copar-run shards -o hosts.cpr --blocks blocks",
    ]
    return subprocess.run(
        [root / "remote-shell", "1", *command],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=2 * TIMEOUT_SECONDS,
    )


def check_result(root: Path, binaries: Path, first_disk: Path) -> None:
    before = [bytes_sent(host) for host in range(1, HOSTS + 1)]
    done = launch(root, binaries)
    assert done.returncode == 0, done.stderr
    assert (first_disk / "hosts.cpr").read_bytes() == (root / "threads.cpr").read_bytes()
    assert (first_disk / "blocks").read_bytes() == (root / "blocks").read_bytes()
    # Starting the ranks takes a few kilobytes; only the refinement sends this much.
    assert all(bytes_sent(host) - sent > 200_000 for host, sent in enumerate(before, 1))


def check(root: Path, binaries: Path) -> None:
    shell, shards = root / "remote-shell", root / "job/shards"
    shell.write_text(REMOTE_SHELL.format(prefix=PREFIX, root=root))
    shell.chmod(0o755)
    shards.parent.mkdir()
    run(binaries / "copar", "gen", "wta-twins", "30000", "2", "-o", root / "model.copar")
    run(binaries / "copar-parse", root / "model.copar", "-o", root / "model.cpe")
    run(binaries / "copar-shard", root / "model.cpe", "--workers", str(HOSTS), "-o", shards)
    run(binaries / "copar-run", shards, "-o", root / "threads.cpr", "--blocks", root / "blocks")

    check_result(root, binaries, first_disk=root / "job")

    for rank in range(HOSTS):
        own = root / f"disk{rank + 1}/shards"
        own.mkdir(parents=True)
        for name in ["manifest.json", f"shard-{rank}.cps", f"shard-{rank}.cpi"]:
            shutil.copy(shards / name, own)
    check_result(root, binaries, first_disk=root / "disk1")

    (root / "disk1/hosts.cpr").unlink()
    (root / "disk3/shards/shard-2.cps").unlink()
    done = launch(root, binaries)
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("shard-2.cps: No such file") == 1, done.stderr
    assert not (root / "disk1/hosts.cpr").exists()


def main() -> None:
    if reason := reason_to_skip():
        print(f"The test between hosts is skipped: {reason}.")
        print("hosts: 0 passed, 0 failed, 3 skipped")
        return
    with tempfile.TemporaryDirectory() as scratch, network():
        check(Path(scratch), Path(sys.argv[1]).resolve())
    print("hosts: 3 passed, 0 failed")


if __name__ == "__main__":
    main()
