"""`python -m building [TARGET WORK]`, from the repository's root: compile the core, if it has changed.

A machine that cannot compile is told so, and that is no failure. Code that does not compile is one.
"""

import json
import subprocess
import sys
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from building import compiler, sources
from building.progress import Progress
from building.translate import translate


def recipe() -> str:
    """Changes when the same sources would give another result."""
    scripts = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.*")))
    return sha256(scripts + repr((version("mypy"), compiler.CC)).encode()).hexdigest()


def main(target: Path = Path("streamer/compiled/built"), work: Path = Path(".cache/mypyc")) -> None:
    if missing := compiler.what_is_missing():
        print(f"The core is not compiled, as {missing}. It will work, but more slowly.", file=sys.stderr)
        return
    paths = sources.to_compile()
    manifest = {
        "suffix": compiler.SUFFIX,
        "recipe": recipe(),
        "modules": [sources.module_name(path) for path in paths],
        "sources": sources.digests(paths),
    }
    text, path = json.dumps(manifest, indent=1), target / "manifest.json"
    if path.exists() and path.read_text() == text:
        return

    for folder in (target, work):
        folder.mkdir(parents=True, exist_ok=True)
    with Progress("Compiling the core", "translating to C") as progress:
        extensions = translate(paths, work)
        for old in (path, *target.iterdir()):  # the manifest first, as it vouches for the rest
            old.unlink(missing_ok=True)
        compiler.build(extensions, work, target, progress)
        if sources.digests(paths) != manifest["sources"]:
            sys.exit("A file was edited while it was being compiled. Compile again.")
    path.write_text(text)


if __name__ == "__main__":
    try:
        main(*map(Path, sys.argv[1:]))
    except subprocess.CalledProcessError as error:
        sys.exit(f"The C compiler failed with status {error.returncode}.")
