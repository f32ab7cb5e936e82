"""Gather a weak form's terms into as few products as possible.

−Δu + β·∇u + ρu has 2n + 1 terms, but is a sum of n products once each axis's are added up.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from corsing.problem.weak.form import Integral, Term

Form = tuple[tuple[float, Integral], ...]
"""A linear combination of integrals along one axis."""


class Gathered(NamedTuple):
    forms: list[list[Form]]  # for each axis, the different ones
    products: np.ndarray  # (products, dimension): places in those lists


def gather(terms: Sequence[Term], dimension: int) -> Gathered:
    products: list[tuple[float, tuple[Form, ...]]] = [
        (scale, tuple(((1.0, integral),) for integral in integrals)) for scale, integrals in terms
    ]
    for axis in range(dimension):
        groups = defaultdict(list)
        for scale, forms in products:
            groups[forms[:axis], forms[axis + 1 :]].append((scale, forms[axis]))
        products = []
        for (before, after), members in groups.items():
            scale, form = members[0] if len(members) == 1 else (1.0, _sum(members))
            products.append((scale, (*before, form, *after)))
    numbers: list[dict[Form, int]] = [{} for _ in range(dimension)]
    places = np.empty((len(products), dimension), np.int64)
    for row, (scale, forms) in enumerate(products):
        carrier = max(range(dimension), key=lambda axis: _is_special(forms[axis]))
        for axis, form in enumerate(forms):
            form = _sum([(scale, form)]) if axis == carrier else form
            places[row, axis] = numbers[axis].setdefault(form, len(numbers[axis]))
    return Gathered([list(own) for own in numbers], places)


def _sum(members: Sequence[tuple[float, Form]]) -> Form:
    return tuple((scale * own, integral) for scale, form in members for own, integral in form)


def _is_special(form: Form) -> bool:
    """A plain mass integral is shared by many products, so it should not carry one's scale."""
    return len(form) > 1 or bool(form[0][1].a or form[0][1].b)
