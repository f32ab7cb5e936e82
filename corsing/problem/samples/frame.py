"""Where a field's samples must lie: the axes of a problem, or those of one of its faces."""

from typing import NamedTuple

from corsing.problem.domain import Domain, axis_name


class Span(NamedTuple):
    axis: int
    name: str
    low: float
    high: float
    is_periodic: bool


class Frame(NamedTuple):
    dimension: int  # of the problem
    spans: tuple[Span, ...]

    @classmethod
    def of(cls, domain: Domain) -> "Frame":
        spans = (
            Span(axis, axis_name(axis, domain.dimension), low, high, domain.periodic[axis])
            for axis, (low, high) in enumerate(domain.bounds)
        )
        return cls(domain.dimension, tuple(spans))

    def without(self, axis: int) -> "Frame":
        return Frame(self.dimension, tuple(span for span in self.spans if span.axis != axis))

    @property
    def axes(self) -> list[int]:
        return [span.axis for span in self.spans]

    @property
    def names(self) -> list[str]:
        return [span.name for span in self.spans]
