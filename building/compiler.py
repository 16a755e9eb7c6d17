"""From C to extension modules, on every core. An object file is kept until what it was made of changes."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from building.progress import Progress
from building.translate import Extension, is_translated

SUFFIX: str = sysconfig.get_config_var("EXT_SUFFIX")
HEADERS = Path(sysconfig.get_path("include"))
FAST_PATHS = Path(__file__).with_name("fast_paths.h").resolve()
TRANSLATED = "-DPOND_TRANSLATED"
FLAGS = [
    "-O2",
    "-g0",
    "-fPIC",
    "-fvisibility=hidden",  # calls within the library are then direct
    "-fno-plt",
    "-DNDEBUG",
    "-fno-strict-overflow",
    "-w",  # a new compiler's warnings about generated code must not fail an install
    # Python rounds after each operation and calls the C library's functions, so compiled code must too.
    "-ffp-contract=off",
    "-fno-fast-math",
    "-fno-builtin-pow",
]
# The core is many short functions in many files. Inlined across them it is a tenth quicker, where that works.
INLINING = ["-flto=auto", "--param=max-inline-insns-auto=150", "--param=inline-unit-growth=150"]
LINK = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
CC = shlex.split(os.environ.get("CC") or "cc")


def what_is_missing() -> str | None:
    if sys.platform == "win32":
        return "Windows is not supported"
    if not shutil.which(CC[0]):
        return f"there is no C compiler named {CC[0]}"
    if not (HEADERS / "Python.h").exists():
        return "Python's C headers are not installed (on Debian, they are in python3-dev)"
    return None


def build(extensions: list[Extension], work: Path, target: Path, progress: Progress) -> None:
    (folder := work / "objects").mkdir(exist_ok=True)
    flags = FLAGS + INLINING if _can_link_with(INLINING, work) else FLAGS
    fast_paths = _fast_paths(next(it for it in extensions if it.is_library), work)
    objects: dict[str, list[Path]] = {it.name: [] for it in extensions}
    jobs = []
    for each in extensions:
        for source in each.sources:
            options = [*each.flags, *flags, f"-I{HEADERS}", *(fast_paths if each.is_library else [])]
            options += [TRANSLATED] if is_translated(source) else []
            objects[each.name].append(made := _object(each, source, options, folder))
            if not made.exists():
                jobs.append(([*options, "-c", str(source)], made, source.stat().st_size))
    jobs.sort(key=lambda job: -job[2])  # the longest first, so that the cores finish together
    with ThreadPoolExecutor(os.cpu_count()) as cores:
        for done, _ in enumerate(cores.map(lambda job: _run(job[0], job[1]), jobs), 1):
            progress.step = f"{done} of {len(jobs)} C files"
        progress.step = "linking"
        links = [
            ([*flags, *LINK, *map(str, made), "-lm"], target / (name + SUFFIX))
            for name, made in objects.items()
        ]
        list(cores.map(lambda link: _run(*link), links))
    for unused in set(folder.iterdir()).difference(*objects.values()):
        unused.unlink()


def _fast_paths(library: Extension, work: Path) -> list[str]:
    """They name functions of mypyc's, which a later one may lack."""
    flags = ["-include", str(FAST_PATHS)]
    if _can_link_with([*library.flags, f"-I{HEADERS}", TRANSLATED, *flags], work):
        return flags
    print(f"{FAST_PATHS.name} does not compile here, so the core will be a little slower.", file=sys.stderr)
    return []


def _can_link_with(flags: list[str], work: Path) -> bool:
    (source := work / "trial.c").write_text("int answer(void) { return 0; }\n")
    command = [*CC, *FLAGS, *flags, *LINK, str(source), "-o", str(source.with_suffix(".so"))]
    return subprocess.run(command, capture_output=True).returncode == 0


def _object(extension: Extension, source: Path, flags: list[str], folder: Path) -> Path:
    digest = sha256(repr((CC, flags, SUFFIX, version("mypy"))).encode())
    for path in (source, FAST_PATHS, *extension.headers):
        digest.update(path.read_bytes())
    return folder / f"{source.stem}-{digest.hexdigest()[:16]}.o"


def _run(arguments: list[str], output: Path) -> None:
    """The output appears whole or not at all, and a process that has loaded the old one keeps it."""
    partial = output.with_suffix(".partial")
    subprocess.run([*CC, *arguments, "-o", str(partial)], check=True)
    partial.replace(output)
