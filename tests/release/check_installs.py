"""Installs the committed workspace in each documented way, and runs the main job from there."""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
BINARIES = ["copar", "copar-parse", "copar-shard", "copar-run"]
MODEL = "DX\na: {b: 1/2, c: 1/2}\nb: {b: 1}\nc: {c: 1}\n"

ENVIRONMENT = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}

# These builds show that the packaging is whole, which needs no optimisation. With the settings of
# the tests' build, they take its dependencies and compile only copar's crates.
TARGET = CHECKOUT / os.environ.get("CARGO_TARGET_DIR", "target")
LIKE_THE_TESTS = [
    "--debug",
    f"--target-dir={TARGET}",
    "--config=profile.dev.debug=false",
    "--config=profile.dev.incremental=false",
]


def run(*command: str | Path, cwd: Path) -> str:
    done = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE, text=True
    )
    return done.stdout


def check_main_job(prefix: Path, with_mpi: bool) -> None:
    tools = prefix / "bin"
    version = run(tools / "copar-run", "--version", cwd=prefix)
    assert ("without MPI" not in version) == with_mpi, version
    (prefix / "model.copar").write_text(MODEL)
    run(tools / "copar-parse", "model.copar", "-o", "model.cpe", cwd=prefix)
    run(tools / "copar-shard", "model.cpe", "--workers", "2", "-o", "shards", cwd=prefix)
    launcher = ["mpirun", "-n", "2"] if with_mpi else []
    staged = run(*launcher, tools / "copar-run", "shards", "-o", "r.cpr", "--blocks=-", cwd=prefix)
    direct = run(tools / "copar", "minimize", "model.copar", "--blocks", "-", cwd=prefix)
    assert staged == direct == "a\t0\nb\t0\nc\t0\n"


def cargo_install(prefix: Path, name: str, with_mpi: bool, *source: str | Path) -> None:
    features = ["--features", "mpi"] if with_mpi and name == "copar-run" else []
    command: list[str | Path] = ["cargo", "install", "--quiet", "--force", "--root", prefix]
    run(*command, *LIKE_THE_TESTS, *features, *source, cwd=prefix.parent)


def check_wheel(scratch: Path) -> None:
    wheels = scratch / "wheels"
    run("make", "wheel", f"WHEELS={wheels}", "WHEEL_PROFILE=dev", cwd=CHECKOUT)
    run(sys.executable, Path(__file__).with_name("check_wheel.py"), wheels, cwd=scratch)


def check_make_install(prefix: Path) -> None:
    run("make", "install", f"PREFIX={prefix}", "MPI=yes", cwd=CHECKOUT)
    share = prefix / "share"
    assert "copar\\-run" in (share / "man/man1/copar-run.1").read_text()
    assert "reachable" in (share / "man/man1/copar-minimize.1").read_text()
    assert "--strategy" in (share / "bash-completion/completions/copar-shard").read_text()
    assert (share / "copar/copar.mk").read_bytes() == (CHECKOUT / "copar.mk").read_bytes()
    check_main_job(prefix, with_mpi=True)
    run("make", "uninstall", f"PREFIX={prefix}", cwd=CHECKOUT)
    assert not [path for path in [*share.rglob("*"), *prefix.glob("bin/*")] if path.is_file()]


def unpack_packages(folder: Path) -> dict[str, Path]:
    """Each crate of `cargo package --workspace`, unpacked, by its name."""
    target = folder / "target"
    published = ["--workspace", "--exclude", "copar-python"]
    run("cargo", "package", *published, "--no-verify", "--target-dir", target, cwd=CHECKOUT)
    for archive in target.glob("package/*.crate"):
        with tarfile.open(archive) as contents:
            contents.extractall(folder / "crates", filter="tar")
    # Packaged files have a fixed date, and cargo would keep what it built of an earlier commit.
    for file in (folder / "crates").rglob("*"):
        file.touch()
    return {path.name.rsplit("-", 1)[0]: path for path in (folder / "crates").iterdir()}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        check_make_install(scratch / "make")
        crates = unpack_packages(scratch)
        # The packages name each other by version, as they would on a registry.
        patches = [
            f"--config=patch.crates-io.{crate}.path='{path}'"
            for crate, path in crates.items()
            if crate != "copar"
        ]
        for with_mpi in [False, True]:
            for binary in ["copar-run"] if with_mpi else BINARIES:
                git = ["--locked", "--git", CHECKOUT.as_uri(), binary]
                cargo_install(scratch / "git", binary, with_mpi, *git)
                cargo_install(
                    scratch / "packed", binary, with_mpi, "--path", crates[binary], *patches
                )
            check_main_job(scratch / "git", with_mpi)
            check_main_job(scratch / "packed", with_mpi)
        check_wheel(scratch)
    print("release: 6 passed, 0 failed")


if __name__ == "__main__":
    main()
