from contextlib import ExitStack

import pytest

from support.robot import Robot
from tools.processes import own_domain


@pytest.fixture
def robot(monkeypatch):
    monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
    with own_domain(), ExitStack() as stack:
        yield Robot(stack)
