"""`python -m copar` is the `copar` command."""

import sys

from ._commands import copar

sys.exit(copar())
