"""The Dockerfile's recipe for numba's cache, followed on a copy of the package."""

import os
import shutil
import sys

import pytest

from tests.deploy.files import DEPLOY, ROOT, image_setting, run

COMPILE = "import streamer.policy; streamer.policy.compile_kernels()"
ANOTHER_PROCESSOR = """
import llvmlite.binding as llvm
llvm.get_host_cpu_name = lambda: "nehalem"
llvm.get_host_cpu_features = llvm.targets.FeatureMap
"""
# Root may write anywhere, until it gives that right up.
WITHOUT_PRIVILEGE = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


@pytest.fixture
def image(tmp_path):
    shutil.copytree(ROOT / "streamer", tmp_path / "streamer", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(DEPLOY / "image_cache.py", tmp_path)
    yield tmp_path
    run("chmod", "-R", "u+w", tmp_path)


@pytest.mark.timeout(900)  # it compiles every kernel, while other tests share the cores
def test_kernels_built_into_the_image_load_read_only_and_on_another_processor(image):
    assert COMPILE in image_setting("RUN")
    settings = dict(setting.split("=") for setting in image_setting("ENV").split() if "NUMBA" in setting)
    options = {"cwd": image, "env": {**settings, "HOME": str(image), "NUMBA_DEBUG_CACHE": "1"}}
    built = run(sys.executable, "-c", COMPILE, **options)
    for source in image.rglob("*.py"):
        os.utime(source, (0, 0))  # as a reproducible build does
    run("chmod", "-R", "a-w", image)
    check = "import os; assert not os.access('streamer/policy/__pycache__', os.W_OK)"

    started = run(
        *WITHOUT_PRIVILEGE, sys.executable, "-c", f"{ANOTHER_PROCESSOR}{check}; {COMPILE}", **options
    )

    assert started.count("data loaded") == built.count("data saved") > 0
