"""The plugin as a user meets it: in a pytest run of their own."""

import os
import re
import subprocess
import sys
from pathlib import Path

from streamer.testing import NO_KAFKA

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "testing.md"


def run_pytest(folder, test, *options):
    (folder / "test_theirs.py").write_text(test)
    environment = {name: value for name, value in os.environ.items() if name != "POND_TEST_BROKERS"}
    environment |= {
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",  # ours alone, by its entry point
        "DOCKER_HOST": f"unix://{folder}/no-engine.sock",
        "HOME": str(folder),
    }
    command = [sys.executable, "-m", "pytest", "-p", "pond", "-q", "-W", "error", *options]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_guides_test_passes_on_the_starter_file(kafka, tmp_path):
    subprocess.run([sys.executable, "-m", "streamer", "init"], cwd=tmp_path, check=True)
    test = re.search(r"```python\n(.+?)```", GUIDE.read_text(), re.DOTALL)[1]
    run = run_pytest(tmp_path, test, "--pond-brokers", kafka.brokers)
    assert run.returncode == 0 and "1 passed" in run.stdout, run.stdout + run.stderr


def test_without_docker_or_an_address_it_says_what_it_needs(tmp_path):
    run = run_pytest(tmp_path, "def test_one(pond): pass\ndef test_other(): pass")
    assert NO_KAFKA in run.stdout and "1 passed, 1 error" in run.stdout, run.stdout + run.stderr


def test_an_unrelated_run_imports_nothing_and_may_have_its_own_module_called_streamer(tmp_path):
    (tmp_path / "streamer.py").write_text("THEIRS = True")
    test = """
import sys

def test_unrelated(pytestconfig):
    assert pytestconfig.pluginmanager.has_plugin("pond")
    assert not {"streamer", "confluent_kafka", "msgspec", "numpy", "docker"} & sys.modules.keys()
    from streamer import THEIRS
"""
    run = run_pytest(tmp_path, test)
    assert run.returncode == 0, run.stdout + run.stderr
