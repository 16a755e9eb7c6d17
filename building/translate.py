"""From Python to C, by mypyc."""

import os
import shutil
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

GROUP = "streamer_core"  # mypyc cannot give a dotted name to a library of several C files
# mypyc sees the types of these packages and of no others, so that every environment gives the same C.
TYPED_PACKAGES = ("msgspec", "orjson")


@dataclass(frozen=True)
class Extension:
    name: str
    sources: list[Path]
    headers: list[Path]
    flags: list[str]

    @property
    def is_library(self) -> bool:
        """Or else it is a stub."""
        return self.name.startswith(GROUP)


def is_translated(source: Path) -> bool:
    """From our code. The library's other files are mypyc's runtime."""
    return source.name.startswith("__native")


def translate(paths: list[Path], work: Path) -> list[Extension]:
    """One library with all the code, and for each module a stub that starts it. Exits on a type error."""
    from mypyc.build import mypycify  # slow to import, and not needed when nothing has changed

    options = ["--config-file=", "--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    os.environ["MYPYPATH"] = str(_copy_types(work / "types"))
    extensions = mypycify(
        [*options, f"--cache-dir={work / 'mypy'}", *map(str, paths)],
        multi_file=True,  # a C file for each module, to share among the cores and to keep between edits
        group_name=GROUP,
        target_dir=str(work / "c"),
        debug_level="0",
    )
    return [
        Extension(
            each.name,
            [Path(source) for source in each.sources],
            [Path(header) for header in each.depends],
            [*each.extra_compile_args, *(f"-I{folder}" for folder in sorted(each.include_dirs))],
        )
        for each in extensions
    ]


def _copy_types(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    for package in TYPED_PACKAGES:
        spec = find_spec(package)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"{package} is needed, for its types")
        ignore = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(Path(spec.origin).parent, folder / package, ignore=ignore)
    return folder
