"""Models to and from stormpy.

stormpy shows a matrix to Python only entry by entry, but reads and writes the binary format UMB in
bulk. So models pass through an uncompressed temporary file of that format.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ._errors import ArgumentError, Error


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="copar-") as folder:
        yield Path(folder)


def export(model: Any, folder: Path) -> Path:
    if not getattr(model, "is_sparse_model", False):
        raise ArgumentError(f"expected a sparse model of stormpy, not {type(model).__name__}")
    if model.supports_parameters:
        raise Error("this is a parametric model, which copar does not support")
    # Storm's DRN would drop them without a word.
    if model.is_exact and any(r.has_transition_rewards for r in model.reward_models.values()):
        raise Error(
            "stormpy cannot export an exact model with rewards on single transitions;"
            " call its reduce_to_state_based_rewards() first"
        )
    import stormpy

    options = stormpy.io.UmbExportOptions()
    options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
    try:
        # stormpy 2.0 fails to write rationals as UMB, and writes them exactly as DRN.
        if model.is_exact:
            stormpy.io.export_to_drn(model, path := folder / "stormpy.drn")
        else:
            stormpy.io.export_to_umb(model, path := folder / "stormpy.umb", options=options)
    except Exception as error:
        raise Error(f"Storm cannot export the model: {error}") from error
    return path


def load(path: Path) -> Any:
    import stormpy

    options = stormpy.io.UmbImportOptions()
    options.build_state_valuations = False
    try:
        return stormpy.build_model_from_umb(path, options=options)
    except Exception as error:
        raise Error(f"Storm cannot load the model: {error}") from error
