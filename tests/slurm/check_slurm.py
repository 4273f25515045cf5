"""Runs the job script of docs/clusters.md under a real Slurm, until its time limit and again.

The cluster has one node, in a network namespace of its own with nothing but loopback. This needs
root, a build with MPI, and Debian's slurmctld, slurmd, slurm-client and munge. It reports itself
as skipped without them. Slurm looks at time limits every 30 seconds, so it waits about that long.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs/clusters.md"
TOOLS = ["ip", "unshare", "munged", "slurmctld", "slurmd", "sbatch"]
PATIENCE_SECONDS = 150

# A path splits once a round, so the ranks are still at work when the test finds them.
STATES = 100_000

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket={root}/munge.socket
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8192
PartitionName=all Nodes=localhost Default=YES State=UP
"""


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


def wait_until(what: str, condition: Callable[[], object], nap: float = 0.25) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(nap)


@contextmanager
def daemon(*command: str) -> Iterator[None]:
    log = Path(f"{command[0]}.log")
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as child:
        try:
            yield
        except Exception:
            print(f"{log}:\n{log.read_text()[-2000:]}", file=sys.stderr)
            raise
        finally:
            child.terminate()


@contextmanager
def cluster(root: Path) -> Iterator[None]:
    run("ip", "link", "set", "lo", "up")
    # The resolver takes a host with no address but 127.0.0.1 for one without IPv4.
    run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    run("hostname", "localhost")
    (root / "munge.key").write_bytes(os.urandom(128))
    (root / "munge.key").chmod(0o600)
    (root / "slurm.conf").write_text(CONFIGURATION.format(root=root))
    os.environ["SLURM_CONF"] = str(root / "slurm.conf")
    files = [f"--{kind}-file={root}/munge.{kind}" for kind in ["key", "pid", "seed"]]
    with ExitStack() as stack:
        socket = root / "munge.socket"
        stack.enter_context(daemon("munged", "-F", "--force", f"--socket={socket}", *files))
        wait_until("munge listens", socket.exists)
        stack.enter_context(daemon("slurmctld", "-D"))
        stack.enter_context(daemon("slurmd", "-D"))
        wait_until("the node is idle", lambda: "idle" in run("sinfo"))
        stack.callback(wait_until, "no job is left", lambda: not run("squeue", "--noheader"))
        stack.callback(run, "scancel", "--partition=all")
        yield


def submit(*flags: str) -> str:
    return run("sbatch", "--parsable", "--ntasks=2", *flags, "job.sh").strip()


def finish(job: str) -> str:
    """Waits for the job, and returns its exit code and what it said."""
    wait_until("the job ends", lambda: not run("squeue", "--noheader", "--jobs", job))
    code: str = re.findall(r" ExitCode=\S+", run("scontrol", "show", "job", job))[0]
    return Path(f"slurm-{job}.out").read_text() + code


def ranks_of(job: str) -> list[int]:
    listed = [line.split()[0] for line in run("scontrol", "listpids", job).splitlines()[1:]]
    return [int(pid) for pid in listed if Path(f"/proc/{pid}/comm").read_text() == "copar-run\n"]


def check() -> None:
    script = re.findall(r"```sh\n(#!/bin/bash\n#SBATCH.*?)```", DOCS.read_text(), re.DOTALL)[0]
    Path("job.sh").write_text(script)
    # A long queue takes a round of refinement for each of its states.
    Path("model.prism").write_text(f"""dtmc
        module queue n : [0..{STATES}];
          [] true -> 0.4 : (n'=min(n+1, {STATES})) + 0.6 : (n'=max(n-1, 0));
        endmodule""")
    Path("model.props").write_text("P=? [ F<=100 n=0 ]")
    run("copar-parse", "model.prism", "--properties", "model.props", "-o", "alone.cpe")
    run("copar-shard", "alone.cpe", "--workers", "2", "-o", "alone")
    run("copar-run", "alone", "-o", "alone.cpr")
    run("copar", "quotient", "alone.cpe", "alone.cpr", "-o", "alone.umb")

    # The model is small, so the ranks are held until Slurm wakes them with its warning.
    job = submit("--time=5")
    wait_until("the ranks refine", Path("saved").exists, nap=0.002)
    for rank in ranks_of(job):
        os.kill(rank, signal.SIGSTOP)
    said = finish(job)
    assert "the same command resumes" in said and "ExitCode=2:0" in said, said
    assert not Path("result.cpr").exists()

    said = finish(submit())
    assert "resuming after round" in said and "ExitCode=0:0" in said, said
    assert "workers: 2" in said and "one rank" not in said, said
    pairs = [("model.cpe", "alone.cpe"), ("result.cpr", "alone.cpr"), ("small.umb", "alone.umb")]
    pairs += [(f"shards/{file.name}", str(file)) for file in Path("alone").iterdir()]
    for many, one in pairs:
        assert Path(many).read_bytes() == Path(one).read_bytes(), many

    # A step of one task runs on threads, whatever variables its plugin sets.
    for plugin in ["none", "pmi2", "pmix"]:
        alone = ["copar-run", "alone", "--threads", "2", "-o", "/dev/null", "--stats", "-"]
        assert '"workers": 2' in run("srun", "-n1", "-c2", f"--mpi={plugin}", *alone), plugin


def main() -> None:
    binaries = Path(sys.argv[1]).resolve()
    has_mpi = "without MPI" not in run(binaries / "copar-run", "--version")
    if os.geteuid() or not has_mpi or not all(map(shutil.which, TOOLS)):
        print(f"The test under Slurm is skipped: it needs root, MPI and {', '.join(TOOLS)}.")
        print("slurm: 0 passed, 0 failed, 1 skipped")
        return
    if "--inside" not in sys.argv:
        isolated = ["unshare", "--net", "--uts", sys.executable, *sys.argv, "--inside"]
        os.execvp("unshare", isolated)
    os.environ["PATH"] = f"{binaries}:{os.environ['PATH']}"
    # One rank alone would finish the model before the test can hold it.
    os.environ["COPAR_GATHER"] = "no"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        with cluster(Path(scratch)):
            check()
    print("slurm: 1 passed, 0 failed")


if __name__ == "__main__":
    main()
