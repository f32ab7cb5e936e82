"""What the tree search asks of a 1D trial family. Its functions are named by `atoms.encode`."""

from typing import NamedTuple, Protocol

from corsing.spaces.bundle import Pieces


class Axis(NamedTuple):
    """What a family must know of its axis."""

    is_periodic: bool
    fixed: tuple[bool, bool]  # the ends at which its functions must vanish
    jumps: tuple[float, ...]  # where the data jump, so that u has a kink
    top_level: int


class Relatives(NamedTuple):
    """The functions that the search tries next to one."""

    near: list[int]  # those to try along this axis alone
    parent: int  # these two are tried along all axes at once; the function itself if it has none
    child: int


class TrialFamily(Protocol):
    def coarsest(self) -> list[int]:
        """The functions that the search starts from."""

    def around(self, place: float, width: float) -> list[int]:
        """One or two functions that fit a feature."""

    def for_layer(self, side: int, width: float) -> list[int]:
        """Functions that fit a boundary layer."""

    def thinned(self, code: int, side: int, width: float, new_width: float) -> int:
        """What takes a function's place once a boundary layer is thinner; itself, outside that."""

    def relatives(self, code: int) -> Relatives: ...

    def octaves(self, code: int) -> tuple[int, int]:
        """The lowest and the highest octave of test waves in which a function's energy peaks."""

    def finest_level(self, code: int) -> int:
        """That of a function's smallest cells."""

    def pieces(self, code: int) -> Pieces: ...
