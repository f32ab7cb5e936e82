"""Public functions and classes list their parameters, and their examples run."""

import doctest
import inspect
import pydoc
import re

import pytest

import corsing
import pipeline
import workflows
from corsing import theory
from corsing.spaces.wavelets import Basis
from workflows import analysis, merge, plots, report, status, sweep

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (
        corsing,
        theory,
        workflows,
        pipeline,
        analysis,
        merge,
        plots,
        report,
        status,
        sweep,
    )
    for name in package.__all__
}
for kind in (corsing.Problem, corsing.Solution, Basis):
    methods = inspect.getmembers(kind, inspect.isfunction)
    PUBLIC |= {f"{kind.__name__}.{k}": f for k, f in methods if k[0] != "_" or k == "__call__"}
WITH_EXAMPLES = [name for name, public in PUBLIC.items() if ">>>" in (public.__doc__ or "")]


def parameters(public):
    if inspect.isclass(public) and issubclass(public, Exception | corsing.Solution):
        return []  # users never make these
    return [name for name in inspect.signature(public).parameters if name != "self"]


def documented_parameters(docstring):
    """The names in the section Parameters that have a type and a description."""
    _, _, rest = docstring.partition("\nParameters\n----------\n")
    section = re.split(r"\n\n\w+\n-+\n", rest)[0]
    entries = re.findall(r"^([\w*][\w*, ]*) : .+\n    \S", section, re.MULTILINE)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_documented_in_order(name):
    public = PUBLIC[name]
    assert public.__doc__
    assert documented_parameters(inspect.cleandoc(public.__doc__)) == parameters(public)


def test_the_main_functions_have_examples():
    statistics = {f"workflows.analysis.{name}" for name in analysis.__all__ if name != "export"}
    assert {"workflows.sweep.sweep", "corsing.solve", "corsing.Problem", *statistics} <= set(
        WITH_EXAMPLES
    )


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # No names are given, so that an example also works when a user pastes it.
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed


def test_help_and_dir_show_what_users_need():
    assert [name for name in dir(corsing) if name[0] != "_"] == sorted(corsing.__all__)
    page = pydoc.render_doc(corsing, renderer=pydoc.plaintext)
    assert "class Problem" in page and re.search(r"solve\(\s*problem", page)
