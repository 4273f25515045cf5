"""The benchmark's models, and their files in a work folder."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from measure import run


@dataclass(frozen=True)
class Workload:
    name: str
    ending: str
    blocks: int | None
    """Known from the model's construction or from a peer. None: all tools must agree."""
    family: str = ""
    """The arguments of `copar gen`. Empty for a real model."""


BRP = Workload("brp", ".drn", 598_042)
WLAN = Workload("wlan2", ".copar", 357_487)
REAL = [
    BRP,
    Workload("nand", ".drn", 1_443_559),
    Workload("crowds", ".drn", 150),
    Workload("csma", ".drn", 23_600),
    Workload("coin", ".drn", 2_673),
    Workload("zeroconf", ".drn", 684_217),
    Workload("tandem", ".drn", 523_776),
    Workload("cluster", ".drn", 208_077),
    Workload("polling", ".drn", 344_064),
    WLAN,
]
OTHERS = [
    Workload("fms6", ".tra", 537_768),
    Workload("vasy_40_60", ".aut", 40_006),
]
SYNTHETIC = [
    Workload("wta-set", ".copar", 86_852, "wta-set 86852 5"),
    Workload("wta-or", ".copar", 94_425, "wta-or 94425 3"),
    Workload("wta-twins", ".copar", 50_000, "wta-twins 100000 3"),
    Workload("lts", ".aut", 500_500, "lts 1000000"),
]
MDP = Workload("mdp", ".tra", None, "mdp 1000000")


def worst_case(shape: str, states: int) -> Workload:
    return Workload(f"{shape}-{states}", ".copar", states + (shape == "hubs"), f"{shape} {states}")


@dataclass(frozen=True)
class Folder:
    binaries: Path
    work: Path
    models: Path | None = None

    def fetch(self, name: str) -> Path | None:
        """An uncompressed copy of one of the user's files."""
        copy = self.work / name
        if self.models and not copy.exists():
            if (self.models / name).exists():
                shutil.copyfile(self.models / name, copy)
            elif (packed := self.models / f"{name}.zst").exists():
                run(["zstd", "--decompress", packed, "-o", copy])
        return copy if copy.exists() else None

    def generated(self, workload: Workload) -> Path:
        path = self.work / (workload.name + workload.ending)
        if not path.exists():
            run([self.binaries / "copar", "gen", *workload.family.split(), "-o", path])
        return path

    def text(self, workload: Workload) -> Path | None:
        if workload.family:
            return self.generated(workload)
        self.fetch(f"{workload.name}.lab")
        return self.fetch(workload.name + workload.ending)

    def encoding(self, workload: Workload) -> Path:
        path = self.work / f"{workload.name}.cpe"
        text = self.text(workload) or sys.exit(f"{workload.name} is missing")
        run([self.binaries / "copar-parse", text, "-o", path])
        return path

    def shards(self, encoding: Path, workers: int) -> Path:
        path = encoding.with_suffix(f".shards-{workers}")
        run([self.binaries / "copar-shard", encoding, "--workers", str(workers), "-o", path])
        return path

    def discard(self, workload: Workload) -> None:
        """The files of the whole suite would crowd the page cache."""
        for path in self.work.glob(f"{workload.name}.*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def boa_text(self, workload: Workload, boa: Path) -> Path | None:
        """The same system in a text that boa converts."""
        if workload.ending == ".aut":
            return self.text(workload)
        path = self.work / f"{workload.name}.boa.txt"
        if self.fetch(path.name):
            return path
        if workload.family:
            run([self.binaries / "copar", "gen", *workload.family.split(), "--boa", "-o", path])
        elif binary := self.fetch(f"{workload.name}.boa"):
            run([boa, "convert", binary])
        return path if path.exists() else None
