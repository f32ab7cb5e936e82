"""Read users' numbers and names, or refuse them with the fix."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

from corsing.exceptions import InputError

ABBREVIATIONS = {"ani": "anisotropic", "aniso": "anisotropic", "iso": "isotropic"}


def suggest(word: str, choices: Iterable[str]) -> str:
    """' Did you mean …?' for the choice nearest to `word`, or nothing."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def whole_number(name: str, value: Any, lowest: int, highest: int, hint: str = "") -> int:
    if type(value) is int and lowest <= value <= highest:
        return value
    if isinstance(value, bool) or not isinstance(value, (int, Real)) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number: Any = math.floor(value)
    if not lowest <= number <= highest:
        raise InputError(f"{name} is {number}; it must be from {lowest:,} to {highest:,}.{hint}")
    return int(number)


def choose(name: str, value: Any, choices: Collection[str]) -> str:
    word = str(value).strip().lower()
    word = ABBREVIATIONS.get(word, word)
    if word not in choices:
        known = ", ".join(choices)
        raise InputError(f"{name} {value!r} is not known.{suggest(word, choices)} Known: {known}.")
    return word
