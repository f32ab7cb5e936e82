"""Small studies for the tests of study files, trials and the solve command."""

from corsing.problem.domain import Domain
from corsing.problem.samples.frame import Frame
from workflows.study import load_study
from workflows.study.data import load_samples
from workflows.trials import experiment

CLEAN = """\
title = "Péclet test"
seed = 3
trials = 100

[problem]
dimension = 2
diffusion = "1 + 0.5*sin(2*pi*x)^2"
advection = ["speed", -1]
solution = "cos(2*pi*x)*sin(2*pi*y)"

[parameters]
speed = [0.5, 10]

[grid]
level = 4
basis = ["anisotropic", "isotropic"]
s = [10, 20, 30]
m = "ceil(2*s*log(N))"
"""


def small(problem=None, grid=None, **top):
    """A 1D study as a mapping; None removes a key."""
    return {
        "trials": 2,
        "problem": {"dimension": 1, "solution": "exp(cos(2*pi*x))"} | (problem or {}),
        "grid": {"level": 5, "s": 8, "m": 24} | (grid or {}),
    } | top


def meaning(source):
    """All that a store keeps of a study."""
    study = load_study(source)
    made = experiment(study)
    rules = {name: entry.text for name, entry in made.grid.items() if hasattr(entry, "text")}
    return made.seed, made.trials, made.notes, made.definitions, rules, list(study.configurations())


def read_samples(path, domain, **options):
    """`domain` is a `Domain`, or the dimension of a torus."""
    frame = Frame.of(Domain.torus(domain) if isinstance(domain, int) else domain)
    return load_samples({"file": path.name, **options}, frame, path.parent)
