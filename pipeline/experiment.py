"""What the pipeline runs: a labelled grid, a trial function and the names of its results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Label = int | float | str
Configuration = Mapping[str, Any]
"""One point of the grid: a plain Python value for every name in it, scalars and rules too."""


class Trial(NamedTuple):
    """The argument of the trial function.

    Draw from `seed_sequence(trial.seed, trial.number, values that define the draw)`.
    """

    configuration: Configuration
    number: int
    seed: int
    threads: int = 1


@dataclass(frozen=True)
class Rule:
    """A coordinate computed from others, such as m from s and the level.

    `depends_on` names every grid entry that the value depends on, single values too (they may
    grow into lists), and may name rules that come earlier in the grid. `evaluate` gets just
    those entries, returns a number, and runs only in the driver. `text` is the rule's identity:
    another text conflicts with the store.
    """

    text: str
    depends_on: Sequence[str]
    evaluate: Callable[[Configuration], int | float]


@dataclass(frozen=True)
class Vectors:
    """Per-trial results of varying length, padded with NaN along an extra `dimension`.

    `variables` maps names to long names. `length` is the most entries that a trial of this
    experiment returns; the dimension grows when a later experiment needs more. Entries are kept
    as float64, which holds integers up to 2^53 exactly.
    """

    dimension: str
    length: int
    variables: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A grid of configurations, each run `trials` times.

    The grid
        `grid` maps names to a list or tuple (a dimension, in the order of the mapping), a single
        number or text (a scalar coordinate), or a `Rule`. Numeric dimensions are sorted for you.
        Any list or single value may grow later, but the set of names is fixed for a store.
        `long_names` describes the coordinates.

    Identity (all JSON; see `stored_study` for reading it back)
        `seed` and `identity` must equal the store's. `definitions[name][label]` says what one
        text label means, such as `definitions["problem"]["u2"]`: a new label is growth, another
        meaning for a stored label is a conflict. `notes` (a title, say) are stored but never
        compared; the latest win. `arrays` are kept in the store for `stored_arrays`; name them
        by a hash of their content, and mention that name in a definition.

    Results (all float64; one that is left out reads as NaN)
        `run_trial(trial)` returns a mapping with a number for names in `variables`, and a 1D
        array for names in `vectors`. The pipeline adds `status`, and `seconds` (the time of the
        call) unless the trial returns its own. `run_configuration(configuration)` returns the
        `configuration_variables`, and is called about once for each configuration. Both
        variable tables map names to long names.

    Workers
        `run_trial` and `run_configuration` are pickled together with cloudpickle and loaded once
        in each worker process, so two methods of one object share that object and its caches.
        They may hold arrays, and functions from `__main__` or a notebook. A worker may call them
        from several threads if the user's own cluster has threaded workers. Workers must have
        the driver's version of `distribution`; the versions of `packages` are recorded too.

    Estimates (called in the driver for each configuration: quick, and free of chance)
        `memory` is the bytes that one trial needs, `cost` its time in any one unit, and
        `threads` the most threads that it gains from. `Trial.threads` is never above that, nor
        above the cores that its worker has to itself.
    """

    name: str
    grid: Mapping[str, Label | Sequence[Label] | Rule]
    trials: int
    seed: int
    run_trial: Callable[[Trial], Mapping[str, Any]]
    variables: Mapping[str, str]

    run_configuration: Callable[[Configuration], Mapping[str, float]] | None = None
    configuration_variables: Mapping[str, str] = field(default_factory=dict)
    vectors: Vectors | None = None
    long_names: Mapping[str, str] = field(default_factory=dict)

    identity: Mapping[str, Any] = field(default_factory=dict)
    definitions: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    notes: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, Any] = field(default_factory=dict)

    memory: Callable[[Configuration], float] | None = None
    cost: Callable[[Configuration], float] | None = None
    threads: Callable[[Configuration], int] | None = None
    distribution: str | None = None
    packages: Sequence[str] = ()
