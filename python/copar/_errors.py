"""What copar raises and warns."""

import os
import sys
import warnings
from pathlib import Path
from types import FrameType


class Error(Exception):
    """Bad input, or a file that cannot be read or written. The message has file, place and cause.

    Attributes:
        reason: The cause alone.
        path: The file at fault, if one is. A model in memory goes by `<text>` or `<arrays>`.
        line: For a fault in a text, its line, counted from 1.
        column: Its column, counted from 1.
        offset: For damage to a binary file, the byte at which the damaged part starts.
    """

    __module__ = "copar"

    def __init__(
        self,
        message: str,
        reason: str | None = None,
        path: Path | None = None,
        line: int | None = None,
        column: int | None = None,
        offset: int | None = None,
    ) -> None:
        super().__init__(message)
        self.reason = message if reason is None else reason
        self.path = path
        self.line = line
        self.column = column
        self.offset = offset


class ArgumentError(Error, TypeError):
    """An unknown keyword, or an argument of the wrong type."""


class Note(UserWarning):
    """What the commands print as a note, such as that rounded weights were read as fractions."""

    __module__ = "copar"


def note(text: str) -> None:
    """Warns, in the name of the line that called the package."""
    package = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and (
        os.path.dirname(frame.f_code.co_filename) == package
        or frame.f_globals.get("__name__") == "functools"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Note, stacklevel=level)
