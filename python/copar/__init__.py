"""Minimises automata, transition systems, Markov chains, MDPs and weighted tree automata.

    result = copar.minimize("model.aut", equivalence="branching", hide=["log"])
    result.blocks, result.block_count
    result.quotient.write("small.aut")

Keyword arguments have the names of the commands' flags, with `_` for `-`. Weights are exact, and a
result does not depend on the number of workers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import Error, Note
from ._native import VERSION

if TYPE_CHECKING:
    from ._comparing import Comparison, Counterexample, Formula, compare, explain
    from ._composing import Composition, compose, determinize
    from ._minimizing import Result, minimize
    from ._model import Model

__version__: str = VERSION
__all__ = [
    "Comparison",
    "Composition",
    "Counterexample",
    "Error",
    "Formula",
    "Model",
    "Note",
    "Result",
    "compare",
    "compose",
    "determinize",
    "explain",
    "minimize",
]

if not TYPE_CHECKING:
    # The commands start through this package, and importing NumPy would take longer than most run.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in "_model", "_minimizing", "_comparing", "_composing":
                names = vars(import_module(f".{module}", __name__))
                globals().update({name: names[name] for name in __all__ if name in names})
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
