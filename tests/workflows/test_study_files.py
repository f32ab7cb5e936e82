"""Study files as people type and save them, and the limits."""

import subprocess
import sys

import pytest

from corsing import InputError
from tests.workflows.studies_support import CLEAN, meaning
from workflows.study import load_study


@pytest.fixture
def write(tmp_path):
    def write(content, name="study.toml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(write, encoding, ending):
    saved = write(CLEAN.replace("\n", ending).encode(encoding), "saved.toml")
    assert meaning(saved) == meaning(write(CLEAN))
    assert bool(load_study(saved).warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("trials = 100", "trials = 1e2"),
        ("trials = 100", "Trials = 100.0"),
        ("trials = 100", "trials = 100."),
        ("trials = 100", 'trials = "100"\nKeep-Solutions = False'),
        ("[grid]", "[GRID]"),
        ('"anisotropic", "isotropic"', '"ani", "ISO"'),
        ('"anisotropic", "isotropic"', "“anisotropic”, ‘isotropic’"),
        ("1 + 0.5*sin(2*pi*x)^2", "1.0+.5 * SIN(2*π*x1)**2"),
        ("1 + 0.5*sin(2*pi*x)^2", "1 + 0.5.*sin(2.*pi.*X).^2"),
        (", -1]", ", −1.0]"),
        (", -1]", ', "−1"]'),
        ("[0.5, 10]", "[1e1, .5]"),
        ("[0.5, 10]", '["1/2", 10]'),
        ("dimension = 2", "dimension\u00a0=\u00a02\nreaction = 1"),
        ("[10, 20, 30]", '"10:10:30"'),
        ("[10, 20, 30]", "{ from = 10, to = 35, step = 10 }"),
        ("[10, 20, 30]", '[10, "30:-10:20"]'),
        ("ceil(2*s*log(N))", "CEIL( 2.0*S*ln(N) )"),
        ("level = 4", 'level = 4\ntest_range = "2**L"\ncoarsest_level = 2'),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
    ],
)
def test_respelling_changes_nothing(write, old, new):
    assert meaning(write(edited(old, new), "typed.toml")) == meaning(write(CLEAN))


def test_strings_and_comments_are_not_mended(write):
    study = load_study(write(edited("Péclet test", "True – .5 [[[ “a” #") + "# [[[{{{" * 30))
    assert study.title == "True – .5 [[[ “a” #"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials", "trails", "Did you mean 'trials'"),
        ("diffusion", "eta", "Did you mean 'diffusion'"),
        ("level", "L", "Did you mean 'level'"),
        ("level = 4", "level = 4\nseed = 1", "'seed' belongs at the top"),
        ("level = 4", "level = 4\nLEVEL = 5", "given twice"),
        ("level = 4", "level = 4\nlevel = 5", "line 16.*only once"),
        ("level = 4", "", r"\[grid\] level: this is missing"),
        ('"isotropic"', '"isotopic"', "Did you mean 'isotropic'"),
        ('"isotropic"', '"ani"', "'anisotropic' is listed twice"),
        ("level = 4", "level = 4\nsolver = omp", "line 16.*in quotes"),
        ("level = 4", 'level = 4\nsolver = "os.system"', "unknown name"),
        ("seed = 3", "seed = 3,5", "decimal point"),
        ("seed = 3", "seed = -1", "seed: -1 is out of range"),
        ("seed = 3", "seed = true", "expected a number"),
        ("level = 4", "target_error = 5", "between 0 and 1"),
        ("level = 4", "tolerance = 0.1", "Did you mean 'target_error'"),
        ("[10, 20, 30]", "2.5", "2.5 is not a whole number. Use 2 or 3"),
        ("[10, 20, 30]", "[10, 1e1]", "10 is listed twice"),
        ("[10, 20, 30]", "[]", "the list is empty"),
        ("[10, 20, 30]", "[10 20]", "with commas"),
        ("[10, 20, 30]", "[[10]]", "expected a number"),
        ("[10, 20, 30]", "nan", "not a finite number"),
        ("[10, 20, 30]", '"10:30:5"', "from:step:to"),
        ("[10, 20, 30]", '"10:0:30"', "do not lead"),
        ("[10, 20, 30]", "{ start = 1, to = 3 }", "Did you mean 'from'"),
        ("[10, 20, 30]", '["N/4", 3]', "cannot hold rules"),
        ("[10, 20, 30]", '"m/2"', "'m' is not known"),
        ("ceil(2*s*log(N))", "2*s*log(N)", "110.9.* for N = 256, s = 10.*ceil"),
        ("ceil(2*s*log(N))", "s - 10", "is 0 for s = 10"),
        ('"speed", -1', '"sped", -1', r"\[problem\] advection.*Did you mean 'speed'"),
        ('["speed", -1]', "3", "1 component"),
        ('"1 + 0.5*sin(2*pi*x)^2"', "[1, 2]", r"name it in \[parameters\]"),
        ('"1 + 0.5*sin(2*pi*x)^2"', "\"__import__('os').getcwd()\"", "no function"),
        ('"1 + 0.5*sin(2*pi*x)^2"', '"data\\forcing.csv"', "Write paths with /"),
        ("1 + 0.5*sin(2*pi*x)^2", "3 - speed", "speed = 10: diffusion is -7"),
        ("cos(2*pi*x)*sin(2*pi*y)", "x", "not periodic"),
        ("dimension = 2", "dimension = 2\nforcing = 1", "exactly one"),
        ("[problem]", "[problems]", "For one, use"),
        ("[problem]", "[[problem]]", "single brackets"),
        (CLEAN, "", r"needs either one \[problem\]"),
        # Limits
        ("level = 4", "level = 60", "level: 60 is out of range"),
        ("level = 4", "level = [4, 20]", r"2\^40 unknowns"),
        ("ceil(2*s*log(N))", "9**9**9**9", "too large"),
        ("ceil(2*s*log(N))", "s^s^s", "is inf"),
        ("ceil(2*s*log(N))", "s+" * 300 + "s", "over 500 characters"),
        ("[10, 20, 30]", '"1:1e200"', "more than 10,000 values"),
        ("[10, 20, 30]", "{ from = 1, to = 2, factor = 1.00000001 }", "more than 10,000 values"),
        ("[10, 20, 30]", "[" + '"1:9000",' * 1000 + "]", "more than 10,000 values"),
        ("[0.5, 10]", '"1:9000"\nb = "1:9000"', "486,000,000 configurations"),
        ("[0.5, 10]", '"1:9000"', "9,000 equations"),
        ("trials = 100", "trials = 1e7", "trials in all"),
        ("seed = 3", "seed = " + "9" * 5000, "thousands of digits"),
        ("seed = 3", "seed = 0x" + "f" * 5000, "a huge number"),
        ("seed = 3", "seed = " + "[" * 100_000, "nest more than"),
        ("seed = 3", "a." * 200_000 + "a = 1", "nest more than"),
        ("seed = 3", '"a".' * 100_000 + "a = 1", "nest more than"),
        ("seed = 3", "#" * 2**20, "limit of 1 MB"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals_name_the_cause(write, old, new, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_study(write(edited(old, new)))
    assert str(refusal.value).startswith("study.toml: ")
    assert len(str(refusal.value)) < 600


@pytest.mark.parametrize("content", [b"PK\x03\x04word", bytes(range(256)), b"\xff\xfea"])
def test_files_that_are_not_text(write, content):
    with pytest.raises(InputError, match="Save it"):
        load_study(write(content))


def test_unknown_study_suggests_a_built_in_one():
    with pytest.raises(InputError, match="Did you mean 'quickstart'"):
        load_study("quikstart")


def test_refusal_and_help_load_neither_numba_nor_dask(write):
    late = write(edited("1 + 0.5*sin(2*pi*x)^2", "3 - speed"))  # the last thing to be checked
    script = f"""
import contextlib, sys
from workflows import solve, sweep
from workflows.study import load_study
from workflows.trials import experiment
with contextlib.suppress(SystemExit):
    solve.main(["--help"])
assert solve.main([{str(late)!r}, "--output", "u.nc"]) == 2
assert sweep.main([{str(late)!r}]) == 2
experiment(load_study("forcing-file"))
print("loaded:", sorted({{"numba", "dask", "distributed"}} & sys.modules.keys()))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=late.parent
    )
    assert done.stdout.endswith("loaded: []\n"), done.stderr
    assert done.stderr.count("diffusion is -7") == 2
    assert "Traceback" not in done.stderr
