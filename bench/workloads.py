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


SUITE = [
    Workload("wlan2", ".copar", 357_487),
    Workload("fms6", ".tra", 537_768),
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

    def boa_text(self, workload: Workload, boa: Path) -> Path | None:
        """The same system in a text that boa converts."""
        if workload.ending == ".aut":
            return self.text(workload)
        path = self.work / f"{workload.name}.boa.txt"
        if path.exists():
            return path
        if workload.family:
            run([self.binaries / "copar", "gen", *workload.family.split(), "--boa", "-o", path])
        elif binary := self.fetch(f"{workload.name}.boa"):
            run([boa, "convert", binary])
        return path if path.exists() else None
