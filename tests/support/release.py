"""The last release's own code, to upgrade from and to measure against."""

import subprocess
import sys

from tests.support.deployment import ROOT

RELEASE = "e8b637c"


def release_source():
    """A folder for PYTHONPATH, filled from git's history, with its kernels compiled."""
    folder = ROOT / ".cache" / f"release-{RELEASE}"
    if not (folder / "streamer").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", RELEASE, "streamer"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    compile_kernels = "import streamer.policy; streamer.policy.compile_kernels()"
    subprocess.run([sys.executable, "-c", compile_kernels], cwd=folder, check=True)
    return folder
