"""Labels for the values of a node's attribute: one for each class of equal values.

A label's name depends on the value alone, so that two graphs can be compared. `repr` will not do
for that. It abbreviates and rounds arrays, and spells `1` and `1.0` differently.
"""

import hashlib
from collections.abc import Mapping, Set
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Number, Rational
from typing import Any

import numpy as np

from ._arrays import is_truth
from ._errors import Error

# The longer spelling of an array is cut to this, and a digest stands for the rest.
MAX_ARRAY_NAME = 200


def labels_for(key: str, values: dict[int, Any]) -> dict[str, set[int]]:
    """The states that have each label, from the value of `key` in each state that has one."""
    # Beside numbers, `True` is 1. Otherwise it is the plain label, and `False` its absence.
    has_numbers = any(isinstance(it, Number) and not is_truth(it) for it in values.values())
    speller = _Speller(key)
    labels: dict[str, set[int]] = {}
    for state, value in values.items():
        if has_numbers or not is_truth(value):
            labels.setdefault(f"{key}={speller.spell(value)}", set()).add(state)
        elif value:
            labels.setdefault(str(key), set()).add(state)
    return labels


class _Speller:
    """Gives two values the same text just if they are equal."""

    def __init__(self, key: str) -> None:
        self.key = key
        # These two are for values of types that are not known here.
        self.texts: dict[Any, str] = {}
        self.values: dict[str, Any] = {}

    def spell(self, value: Any) -> str:
        if isinstance(value, np.datetime64 | np.timedelta64):
            return self._spell_other(value)
        if isinstance(value, Number) or is_truth(value):
            return _spell_number(value)
        if isinstance(value, np.generic):
            return self.spell(value.item())
        if value is None or type(value) in (str, bytes):
            return repr(value)
        if isinstance(value, list):
            return f"[{', '.join(map(self.spell, value))}]"
        if isinstance(value, tuple):
            return f"({', '.join(map(self.spell, value))}{',' * (len(value) == 1)})"
        if isinstance(value, Mapping):
            pairs = (f"{self.spell(key)}: {self.spell(item)}" for key, item in value.items())
            return f"{{{', '.join(sorted(pairs))}}}"
        if isinstance(value, Set):
            return f"{{{', '.join(sorted(map(self.spell, value)))}}}" if value else "set()"
        if hasattr(value, "toarray"):
            return self.spell(value.toarray())
        if hasattr(value, "__array__"):
            # The entries of a pandas table go by their index.
            is_table = hasattr(value, "to_dict")
            return self.spell(value.to_dict()) if is_table else self._spell_array(value)
        return self._spell_other(value)

    def _spell_array(self, value: Any) -> str:
        entries = np.asanyarray(value)
        text = self.spell(entries.tolist())
        if entries.dtype.kind in "mM" or entries.size == 0 and entries.ndim > 1:
            # The list has lost the unit of time, or the shape.
            text += f" of {entries.dtype if entries.size else entries.shape}"
        if len(text) <= MAX_ARRAY_NAME:
            return text
        return f"{text[:40]}...{hashlib.sha256(text.encode()).hexdigest()[:32]}"

    def _spell_other(self, value: Any) -> str:
        text = repr(value)
        with suppress(TypeError):
            text = self.texts.setdefault(value, text)
        earlier = self.values.setdefault(text, value)
        with suppress(TypeError, ValueError):
            # Like NaN, NaT is not even equal to itself.
            if earlier is value or earlier == value or earlier != earlier and value != value:
                return text
        raise Error(
            f"two values of the attribute {self.key!r} are shown as {text} but are not equal;"
            " replace them by numbers, strings or tuples"
        )


def _spell_number(value: Any) -> str:
    if isinstance(value, complex | np.complexfloating):
        real, imaginary = _spell_number(value.real), _spell_number(value.imag)
        return real if imaginary == "0" else f"({real}+{imaginary}j)".replace("+-", "-")
    if isinstance(value, float) and not value.is_integer():
        return repr(float(value))
    if isinstance(value, int | float | np.integer | np.bool_):
        return str(int(value))
    try:
        if isinstance(value, Rational):
            exact = Fraction(int(value.numerator), int(value.denominator))
        else:
            exact = Fraction(*value.as_integer_ratio())
    except AttributeError:
        return repr(value)
    except (OverflowError, ValueError):
        return "nan" if isinstance(value, Decimal) and value.is_nan() else repr(float(value))
    is_double = exact.denominator > 1 and abs(exact) < 2**53 and float(exact) == exact
    return repr(float(exact)) if is_double else str(exact)
