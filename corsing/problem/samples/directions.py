"""Which direction the name of a dimension, a coordinate or a column stands for."""

import re
from collections.abc import Iterable
from typing import NamedTuple

TIME = -1
# How sure a name makes us, from least to most.
INDEX, USUAL, PLAIN, DECLARED = range(4)


class Direction(NamedTuple):
    axis: int  # 0 for x; it may lie beyond the problem's axes, or be TIME
    certainty: int


_WORDS = {
    **dict.fromkeys(["lon", "long", "longitude", "easting", "westeast"], Direction(0, USUAL)),
    **dict.fromkeys(["lat", "latitude", "northing", "southnorth"], Direction(1, USUAL)),
    **dict.fromkeys(["depth", "height", "lev", "level", "bottomtop"], Direction(2, INDEX)),
    **dict.fromkeys(["t", "time"], Direction(TIME, INDEX)),
    **{word: Direction(axis, INDEX) for axis, word in enumerate("ijk")},
    **{word: Direction(axis, INDEX) for axis, word in enumerate(["ni", "nj", "nk"])},
    "nlon": Direction(0, INDEX),
    "nlat": Direction(1, INDEX),
}
_CF_AXES = {"X": 0, "Y": 1, "Z": 2, "T": TIME}
_PLACE = r"coord(?:inate)?s?|pos(?:ition)?|grid|axis|nodes?|cells?|cent(?:er|re)s?|points?"
_ARRAY = r"[cgqsv]|[123]d|val(?:ue)?s?|vec|mesh|edges?|[kcmun]?m"  # and units, as in x_mm
_COUNT = r"n|i|dim|index|idx"
_UNNAMED = re.compile(r"((phony)?dim|index|level|axis|unnamed)\d+|index|")


def _word(name: str) -> str:
    """Without its unit, case and punctuation: `X-Coordinate [m]` is `xcoordinate`."""
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", name)[0].lower())


def is_unnamed(name: str) -> bool:
    """Libraries make up names such as `dim_0`, which say nothing."""
    return bool(_UNNAMED.fullmatch(_word(name)))


def direction(name: str, beside: Iterable[str] = (), declared: object = None) -> Direction | None:
    """`beside` are the file's other names, and `declared` is the CF attribute `axis`."""
    word = _word(name)
    if isinstance(declared, str) and declared.upper() in _CF_AXES:
        return Direction(_CF_AXES[declared.upper()], DECLARED)
    if word in _WORDS:
        return _WORDS[word]
    if word in ("x", "y", "z"):
        return Direction("xyz".index(word), PLAIN)
    if numbered := re.fullmatch(r"x(\d)", word):
        counts_from_zero = "x0" in map(_word, [name, *beside])
        return Direction(int(numbered[1]) - (not counts_from_zero), PLAIN)
    if paraview := re.fullmatch(r"(?:points|cellcenters)([012])", word):
        return Direction(int(paraview[1]), PLAIN)
    for certainty, prefix, suffix in (
        (USUAL, _PLACE, rf"{_PLACE}|{_ARRAY}|\1"),
        (INDEX, _COUNT, _COUNT),
    ):
        found = re.fullmatch(rf"([xyz])(?:{suffix})|(?:{prefix})([xyz])", word)
        if found:
            return Direction("xyz".index(found[1] or found[2]), certainty)
    return None
