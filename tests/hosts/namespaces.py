"""Hosts for MPI on one machine.

They are network namespaces on a bridge that lives in another, so no packet leaves them. This needs
root, iproute2 and Open MPI.
"""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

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
def daemon(switch: str, *command: str | Path) -> Iterator[None]:
    """It gets a pipe as its input, at whose end it would stop."""
    inside = ["ip", "netns", "exec", switch, *command]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(inside, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as child:
        try:
            time.sleep(0.5)
            assert child.poll() is None, f"{command[0]} did not start"
            yield
        finally:
            child.terminate()


@contextmanager
def slow_cable(switch: str, port: str, milliseconds: float) -> Iterator[None]:
    """Moves `port` behind a delay in both directions. This needs vde-switch and vde-wirefilter."""
    run("ip", "-n", switch, "link", "add", "far", "up", "type", "bridge")
    run("ip", "-n", switch, "link", "set", port, "master", "far")
    for tap, bridge in [("tapa", "far"), ("tapb", "hub")]:
        run("ip", "-n", switch, "tuntap", "add", tap, "mode", "tap")
        run("ip", "-n", switch, "link", "set", tap, "master", bridge, "up")
    with (
        tempfile.TemporaryDirectory() as folder,
        daemon(switch, "vde_switch", "--hub", "--tap", "tapa", "--sock", f"{folder}/hub"),
        daemon(switch, "wirefilter", "-v", f"{folder}/hub:tap://tapb", "-d", str(milliseconds)),
    ):
        yield


@contextmanager
def network(root: Path, hosts: int, delay: float = 0) -> Iterator[None]:
    """Hosts that work in `root/job`. The last is `delay` milliseconds away from the others."""
    shell = root / "remote-shell"
    shell.write_text(REMOTE_SHELL.format(prefix=PREFIX, root=root))
    shell.chmod(0o755)
    (root / "job").mkdir(exist_ok=True)
    with ExitStack() as stack:
        switch = stack.enter_context(namespace(PREFIX))
        run("ip", "-n", switch, "link", "add", "hub", "up", "type", "bridge")
        for number in range(1, hosts + 1):
            host, port = stack.enter_context(namespace(f"{PREFIX}-{number}")), f"port{number}"
            cable = ["type", "veth", "peer", "name", "eth0", "netns", host]
            run("ip", "-n", switch, "link", "add", port, *cable)
            run("ip", "-n", switch, "link", "set", port, "master", "hub", "up")
            run("ip", "-n", host, "address", "add", f"{SUBNET}.{number}/24", "dev", "eth0")
            run("ip", "-n", host, "link", "set", "eth0", "up")
        if delay:
            stack.enter_context(slow_cable(switch, f"port{hosts}", delay))
        yield


def bytes_sent(host: int) -> int:
    counter = "/sys/class/net/eth0/statistics/tx_bytes"
    return int(run("ip", "netns", "exec", f"{PREFIX}-{host}", "cat", counter))


def launch(root: Path, hosts: int, words: str) -> subprocess.CompletedProcess[str]:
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
    addresses = ",".join(f"{SUBNET}.{number}" for number in range(1, hosts + 1))
    command = [
        *["mpirun", "--allow-run-as-root", "--bind-to", "none", "--host", addresses],
        *(f"--mca {name} {value}" for name, value in settings.items()),
        f"--timeout {TIMEOUT_SECONDS} {words}",
    ]
    done = subprocess.run(
        [root / "remote-shell", "1", *command],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=2 * TIMEOUT_SECONDS,
    )
    # On a busy machine the launcher loses a harmless race with its own child, and says so.
    lines = done.stderr.splitlines(keepends=True)
    done.stderr = "".join(line for line in lines if "plm:rsh: Warning: setpgid" not in line)
    return done
