"""The 1D trial families of the tree search, by the name of their basis."""

from collections.abc import Callable
from functools import partial

from corsing.spaces.family import Axis, TrialFamily
from corsing.spaces.splines.family import Splines

FAMILIES: dict[str, Callable[[Axis], TrialFamily]] = {
    "linear": partial(Splines, 1),
    "cubic": partial(Splines, 3),
    "quintic": partial(Splines, 5),
}
