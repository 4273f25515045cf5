"""Fails if sibling modules of a crate import each other in a circle."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]

Module = tuple[str, ...]


def module_of(file: Path, source: Path) -> Module:
    parts = file.relative_to(source).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts


def paths_in(text: str) -> Iterator[Module]:
    """Every path in the code, with `a::{b, c}` spelled out."""
    text = re.sub(r"//.*", "", text.split("#[cfg(test)]\nmod tests {")[0])
    group = re.compile(r"((?:\w+::)+)\{([^{}]*)\}")
    while group.search(text):
        text = group.sub(
            lambda found: ", ".join(found[1] + item.strip() for item in found[2].split(",")), text
        )
    return (tuple(path.split("::")) for path in re.findall(r"\w+(?:::\w+)+", text))


def circles(source: Path) -> Iterator[str]:
    texts = {module_of(file, source): file.read_text() for file in sorted(source.rglob("*.rs"))}
    # `crate::Error` stands for the module that the root takes it from.
    exported = {
        path[-1]: path
        for line in re.findall(r"(?m)^pub use [^;]*;", (source / "lib.rs").read_text())
        for path in paths_in(line)
    }
    imports: dict[Module, set[Module]] = defaultdict(set)
    for module, text in texts.items():
        for path in paths_in(text):
            ups = path.count("super")
            if path[0] == "crate":
                target = exported.get(path[1], path[1:])
            elif ups:
                target = module[:-ups] + path[ups:]
            else:
                continue
            for depth, (own, other) in enumerate(zip(module, target, strict=False), 1):
                if own != other:
                    imports[module[:depth]] |= {target[:depth]} & texts.keys()
                    break
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        names = ("::".join(module) for module in reversed(error.args[1]))
        yield f"{source.parent.name}: {' imports '.join(names)}"


def main() -> None:
    sources = [library.parent for library in CHECKOUT.glob("*/src/lib.rs")]
    found = [circle for source in sources for circle in circles(source)]
    print(*found, f"imports: {len(sources) - len(found)} passed, {len(found)} failed", sep="\n")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
