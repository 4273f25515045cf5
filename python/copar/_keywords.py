"""The keyword arguments, for editors and type checkers. The library's flags decide what works."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Set
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

Path = str | os.PathLike[str]
Names = str | Iterable[str]
States = ArrayLike | Set[int]
StateNames = Hashable | Iterable[Hashable]


class Calling(TypedDict, total=False):
    workers: int | None
    progress: Callable[[str, int, int | None], object] | None


class Building(Calling, total=False):
    actions: Literal["keep", "ignore"] | bool | None
    weights: Literal["recover", "literal"] | None
    maximal_progress: bool | None


class Reading(Building, total=False):
    from_: str | None
    type: str | None
    labels: Names | None
    rewards: Names | None
    properties: Path | None
    property: str | int | Iterable[str | int] | None
    for_: Literal["prism", "storm"] | None
    label: Names | Mapping[str, str] | None
    variables: Names | None
    const: Names | Mapping[str, object] | None
    source: Path | None
    stop_when_decided: bool | None
    max_states: int | None
    valuations: Literal["exact", "representative", "none"] | None
    lab: Path | None
    sta: Path | None
    obs: Path | None
    srew: Path | Iterable[Path] | None
    trew: Path | Iterable[Path] | None


class Writing(Calling, total=False):
    to: str | None
    fractions: bool | None
    for_: Literal["prism", "storm"] | None


class Quotienting(Calling, total=False):
    reachable: bool | None
    initial: StateNames


class Refining(Reading, total=False):
    equivalence: str | None
    silent: str | None
    hide: Names | None
    hide_matching: Names | None
    hide_all_but: Names | None
    tolerance: float | str | None


class Minimizing(Refining, Quotienting, total=False):
    algorithm: str | None
    strategy: str | None


class Comparing(Refining, total=False):
    initial: StateNames
    initial_a: StateNames
    initial_b: StateNames
    strict: bool | None
    memory: str | None


class Determinizing(Refining, total=False):
    initial: StateNames
    memory: str | None


class Composing(Refining, total=False):
    rename: Iterable[Mapping[str, str] | None] | None
    sync: Names | None
    comm: Names | Mapping[Any, str] | None
    allow: Names | None
    memory: str | None
