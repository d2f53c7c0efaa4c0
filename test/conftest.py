import importlib.util
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# For evaluation/ and tools/. Humble's pytest 6.2 has no `pythonpath` setting.
sys.path.insert(0, str(Path(__file__).parents[1]))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# ./dev says when ROS must be there, so that a broken set-up fails rather than skips.
HAS_ROS = bool(
    os.environ.get("QUAT_ATTITUDE_REQUIRE_ROS")
    or (importlib.util.find_spec("rclpy") and importlib.util.find_spec("quat_attitude.srv"))
)
collect_ignore = [] if HAS_ROS else ["ros"]


def pytest_terminal_summary(terminalreporter):
    if not HAS_ROS:
        terminalreporter.write_line("test/ros was left out: rclpy or the built package is missing")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("QUAT_ATTITUDE_DATA")
    if not folder:
        pytest.skip("QUAT_ATTITUDE_DATA does not name a folder of real recordings")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs the command line, and gives its exit code, output and errors."""
    from quat_attitude.cli import main

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return (code, *capsys.readouterr())

    return run
