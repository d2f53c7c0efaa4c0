"""The package among other people's: broken ones, ones that change logging, and its own version."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import quat_attitude

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "quat_attitude.cli"]


def run(command, before=None):
    """`before` is a folder whose modules hide the installed ones."""
    paths = filter(None, [str(before or ""), os.environ.get("PYTHONPATH")])
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_one_version_everywhere(cli):
    version = quat_attitude.__version__
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == version
    assert cli("--version") == (0, f"quat-attitude {version}\n", "")


def test_a_plain_import_gives_every_public_name():
    code = "import quat_attitude as q; print(q.rotation.norm([2, 0, 0, 0]), *dir(q)); q.nothing"
    result = run([sys.executable, "-c", code])
    assert {"2.0", *quat_attitude.__all__} <= set(result.stdout.split())
    assert "AttributeError" in result.stderr


@pytest.mark.parametrize("failure", ["AttributeError('np.float\\nis gone')", "ImportError()"])
def test_only_euler_sequences_need_transforms3d(tmp_path, failure):
    (tmp_path / "transforms3d.py").write_text(f"raise {failure}")
    convert = [*COMMAND, "convert", "--from", "px4", "1", "0", "0", "0", "--to"]
    assert "1.57" in run([*convert, "rpy"], tmp_path).stdout
    refusal = run([*convert, "euler_rzyz"], tmp_path)
    assert refusal.returncode == 1
    [line] = refusal.stderr.splitlines()
    assert "transforms3d>=0.4.2" in line


def test_faults_reach_the_root_logger_after_launch_has_changed_the_logger_class():
    code = """
import logging, sys
class KeepsToItself(logging.Logger):
    def __init__(self, name):
        super().__init__(name)
        self.propagate = False
logging.setLoggerClass(KeepsToItself)
logging.basicConfig(stream=sys.stdout)
import quat_attitude
quat_attitude.Estimator().update(0.0, [float("nan"), 0, 0])
"""
    assert "WARNING:quat_attitude:" in run([sys.executable, "-c", code]).stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_numpy_loads_prints_nothing(tmp_path, number):
    (tmp_path / "numpy.py").write_text(f"import signal; signal.raise_signal({int(number)})")
    result = run([*COMMAND, "--help"], tmp_path)
    assert result.returncode in (130, -signal.SIGTERM)
    assert (result.stdout, result.stderr) == ("", "")
