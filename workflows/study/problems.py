"""The [parameters] and [problem] tables of a study."""

import numbers
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from corsing.base.limits import MAX_DIMENSION, MAX_LEVEL
from corsing.exceptions import InputError
from corsing.problem import Problem
from corsing.problem.equation import advection_components
from corsing.problem.formula import RESERVED_NAMES
from workflows.study.arrays import Labelled
from workflows.study.names import FIELDS, HOMES, TAKEN
from workflows.study.samples import SUFFIXES, arrange, load_samples
from workflows.study.template import ProblemTemplate, arguments_of, canonical
from workflows.study.values import context, count, is_list, listed, number, shown, table

MAX_PARAMETERS = 20
MAX_PROBLEMS = 100
MAX_TOTAL_SAMPLES = 2**26
# Formats that cannot be read are named too, so that they are refused as files and not as formulas.
_ENDINGS = (*SUFFIXES, ".mat", ".npz", ".xlsx", ".xls", ".h5", ".hdf5", ".json")


def read_parameters(entries: Any) -> dict[str, Any]:
    """Each name with its number, or its tuple of numbers."""
    if not isinstance(entries, Mapping) or len(entries) > MAX_PARAMETERS:
        raise InputError(f"[parameters] must be a table of at most {MAX_PARAMETERS} names.")
    parameters: dict[str, Any] = {}
    for name, value in entries.items():
        with context(f"[parameters] {str(name)[:64]}"):
            _check_parameter_name(name)
            if name.lower() in map(str.lower, parameters):
                raise InputError("another parameter differs from it only in case. Rename one.")
            many = is_list(value)
            parameters[name] = tuple(sorted(listed(value, number))) if many else number(value)
    return parameters


def _check_parameter_name(name: Any) -> None:
    if not (isinstance(name, str) and name.isidentifier() and name[0] != "_" and len(name) <= 64):
        raise InputError("a name is a letter, then up to 63 letters, digits and _. Rename it.")
    if name.lower() in TAKEN:
        place = HOMES.get(name.lower())
        fix = f"It belongs {place}, unless you rename it." if place else "Rename it."
        raise InputError(f"studies and stores use this name themselves. {fix}")
    if re.fullmatch(r"[xyz]|x\d+", name.lower()):
        raise InputError("this is the name of a coordinate. Rename it.")
    if name.lower() in RESERVED_NAMES:
        raise InputError("formulas use this name for a function or a constant. Rename it.")


class ProblemReader:
    """Reads the problem tables of one study, and gathers warnings about their files."""

    def __init__(self, parameters: list[str], folder: Path) -> None:
        self.parameters, self.folder = parameters, folder
        self.warnings: list[str] = []
        self._files: dict[tuple[str, int], np.ndarray] = {}

    def several(self, tables: Any) -> dict[str, ProblemTemplate]:
        if not isinstance(tables, Mapping) or not 0 < len(tables) <= MAX_PROBLEMS:
            raise InputError(f"give 1 to {MAX_PROBLEMS} tables [problems.NAME], or one [problem].")
        templates = {}
        for name, entries in tables.items():
            if not isinstance(entries, Mapping | Problem):
                raise InputError("[problems] holds tables [problems.NAME]. For one, use [problem].")
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise InputError(f"{shown(name)} cannot name a problem. Use visible text.")
            if len(name) > 200:
                raise InputError(f"the problem name {shown(name)} has over 200 characters.")
            templates[name] = self.one(entries, f"[problems.{name}]")
        return templates

    def one(self, entries: Any, where: str) -> ProblemTemplate:
        constants: dict[str, float] = {}
        if isinstance(entries, Problem):
            constants = {k: v for k, v in entries.parameters.items() if k not in self.parameters}
            entries = {key: getattr(entries, key) for key in ("dimension", *FIELDS)}
        with context(where):
            if isinstance(entries, list):
                raise InputError("name several problems as [problems.NAME], in single brackets.")
            keys = table(entries, ("dimension", *FIELDS, "level"), ("dimension",), HOMES)
            if ("forcing" in keys) == ("solution" in keys):
                raise InputError(
                    "give exactly one of forcing (the right-hand side f) and solution "
                    "(a manufactured u, from which f follows)."
                )
        with context(f"{where} dimension"):
            dimension = count(keys.pop("dimension"), 1, MAX_DIMENSION)
        with context(f"{where} level"):
            if is_list(level := keys.pop("level", None)):
                raise InputError("a problem has one level. A list of levels belongs in [grid].")
            level = None if level is None else count(level, 1, MAX_LEVEL)
        fields, used = {}, set[str]()
        for key, entry in ({"diffusion": 1, "advection": 0, "reaction": 1} | keys).items():
            with context(f"{where} {key}"):
                parts = advection_components(entry, dimension) if key == "advection" else [entry]
                read = [self._field(part, dimension, list(constants)) for part in parts]
            fields[key] = [data for data, _ in read] if key == "advection" else read[0][0]
            used.update(*(names for _, names in read))
        constants = {name: value for name, value in constants.items() if name in used}
        return ProblemTemplate(
            dimension, fields, tuple(sorted(used - {*constants})), constants, level
        )

    def _field(
        self, entry: Any, dimension: int, constants: list[str]
    ) -> tuple[Any, frozenset[str]]:
        """The field, and the parameters that it uses."""
        is_file_name = isinstance(entry, str) and entry.strip().lower().endswith(_ENDINGS)
        if is_file_name or isinstance(entry, Mapping | Path):
            return self._file(entry, dimension), frozenset()
        if isinstance(entry, str | numbers.Real):
            text = entry if isinstance(entry, str) else repr(number(entry))
            return canonical(text, dimension, self.parameters + constants)
        if callable(entry):
            return entry, arguments_of(entry).intersection(self.parameters)
        if hasattr(entry, "__array__") and np.asarray(entry).dtype.kind in "iuf":
            if not hasattr(entry, "dims"):
                return np.array(entry, dtype=float), frozenset()
            samples, warnings = arrange(Labelled.from_xarray(entry), dimension, None)
            self.warnings += warnings
            return samples, frozenset()
        hint = " To sweep it, name it in [parameters]." if isinstance(entry, list | tuple) else ""
        raise InputError(f"expected a number, a formula or a file, not {shown(entry)}.{hint}")

    def _file(self, entry: Any, dimension: int) -> np.ndarray:
        key = (repr(entry), dimension)
        if key not in self._files:
            self._files[key], warnings = load_samples(entry, dimension, self.folder)
            self.warnings += warnings
            if sum(samples.size for samples in self._files.values()) > MAX_TOTAL_SAMPLES:
                raise InputError(
                    f"the study's files hold over {MAX_TOTAL_SAMPLES:,} samples. Split the study."
                )
        return self._files[key]
