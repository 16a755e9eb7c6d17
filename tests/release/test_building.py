"""The build hook and the import finder, on a package of one small module."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from building.compiler import what_is_missing
from tests.conftest import skip_unless_ci

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.xdist_group("building")

FILES = {
    "pyproject.toml": '[tool.pond]\ncompile = ["streamer/*/score.py"]\n',
    "streamer/__init__.py": "import streamer.compiled\n",
    "streamer/rates.py": "from typing import Final\nRATE: Final = 0.1\n",
    "streamer/model/__init__.py": "",
    "streamer/model/score.py": """
from math import exp, log, sqrt
from typing import Any
from streamer.rates import RATE

def score(x: float) -> float:
    return RATE * x + sqrt(x) * log(x) + exp(-x) ** 2.0

def size_of(job: Any) -> object:
    return job.size

def field_of(job: Any, name: str) -> object:
    return getattr(job, name)

def item_of(table: dict[str, object], key: str) -> object:
    return table[key]
""",
}
ASK = """
from streamer.model.score import score
from streamer.compiled import is_compiled, slowness_warning
assert is_compiled() == (not hasattr(score, "__code__"))
print(hash(tuple(score(n / 7) for n in range(1, 10_000))), slowness_warning())
"""


READ_FIELDS = """
from streamer.compiled import is_compiled
from streamer.model.score import field_of, size_of

class Job:
    __slots__ = ("size", "weight")
class Padded:
    __slots__ = ("pad", "size")
class Derived(Job):
    size = property(lambda _: "derived")

job, padded = Job(), Padded()
job.size, job.weight, padded.pad, padded.size = 1, 2, 3, 4
print(is_compiled(), [size_of(it) for it in (job, padded, Derived()) * 2])
print([field_of(job, name) for name in ("size", "weight") * 2])
try:
    size_of(Job())
except AttributeError:
    print("unset")
Job.size = property(lambda _: "changed")
print(size_of(job))
"""


READ_ITEMS = """
from collections import defaultdict
from streamer.model.score import item_of

table = {"size": 1, "weight": 2}
print([item_of(table, key) for key in ("size", "size", "weight")])
table["weight"] = 3
print(item_of(table, "weight"), [item_of({"weight": n}, "weight") for n in range(3)])
print(item_of(defaultdict(list), "weight"), item_of(table, "weight"))
del table["weight"]
try:
    item_of(table, "weight")
except KeyError:
    print("gone")
"""


def python(folder, *arguments, **environment):
    environment = {**os.environ, "PYTHONPATH": "", "POND_UNCOMPILED": "", **environment}
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def ask(folder, **environment):
    """A digest of many scores, and the warning."""
    run = python(folder, "-c", ASK, **environment)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip().split(" ", 1)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if missing := what_is_missing():
        skip_unless_ci(f"This test compiles, but {missing}.")
    folder = tmp_path_factory.mktemp("built")
    for name in ("building", "streamer/compiled"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("built"))
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    run = python(folder, "-m", "building")
    assert run.returncode == 0 and "slower" not in run.stderr, run.stdout + run.stderr
    return folder


@pytest.fixture
def clone(built, tmp_path):
    return shutil.copytree(built, tmp_path / "clone")


def test_compiled_and_plain_code_give_the_same_floats(built):
    scores, warning = ask(built)
    plain_scores, plain_warning = ask(built, POND_UNCOMPILED="1")
    assert scores == plain_scores
    assert warning == "None" and "POND_UNCOMPILED" in plain_warning


def test_a_field_that_compiled_code_has_read_before_is_still_found_as_python_finds_it(built):
    run = python(built, "-c", READ_FIELDS)
    assert run.stdout.splitlines() == [
        "True [1, 4, 'derived', 1, 4, 'derived']",
        "[1, 2, 1, 2]",
        "unset",
        "changed",
    ], run.stderr


def test_an_item_that_compiled_code_has_read_before_follows_its_dict(built):
    run = python(built, "-c", READ_ITEMS)
    assert run.stdout.splitlines() == ["[1, 1, 2]", "3 [0, 1, 2]", "[] 3", "gone"], run.stderr


def test_fast_paths_that_do_not_fit_this_mypyc_are_left_out(built, clone):
    header = clone / "building/fast_paths.h"
    header.write_text(header.read_text().replace("CPy_AddTraceback", "CPy_SinceRenamed"))
    run = python(clone, "-m", "building")
    assert run.returncode == 0 and "a little slower" in run.stderr
    assert ask(clone) == ask(built)


def test_a_compiler_that_cannot_inline_across_files_still_compiles(built, clone):
    (clone / "cc").write_text('case "$*" in *-flto*) exit 1;; esac\nexec cc "$@"\n')
    assert python(clone, "-m", "building", CC="sh cc").returncode == 0
    assert ask(clone) == ask(built)


def test_nothing_is_compiled_twice(built):
    assert python(built, "-m", "building").stderr == ""


@pytest.mark.parametrize("name", ["model/score.py", "rates.py"])
def test_an_edit_counts_at_once_and_is_then_compiled(built, clone, name):
    path = clone / "streamer" / name
    path.write_text(path.read_text().replace("0.1", "0.2").replace("2.0", "3.0"))
    scores, warning = ask(clone)
    assert scores != ask(built)[0] and f"{name} has changed" in warning
    assert python(clone, "-m", "building").returncode == 0
    assert ask(clone) == [scores, "None"]


def test_a_library_that_does_not_load_leaves_the_plain_files(built, clone):
    (library,) = clone.glob("streamer/compiled/built/*__mypyc*")
    library.write_bytes(b"")
    scores, warning = ask(clone)
    assert scores == ask(built)[0] and "does not load" in warning


def test_without_a_compiler_the_build_says_so_and_the_plain_files_run(built, clone):
    shutil.rmtree(clone / "streamer/compiled/built")
    run = python(clone, "-m", "building", CC="no-such-compiler")
    assert run.returncode == 0 and "no C compiler" in run.stderr
    scores, warning = ask(clone)
    assert scores == ask(built)[0] and "C compiler" in warning
