"""The test of rclpy's internals at the node's start."""

import pytest
import rclpy

from quat_attitude.ros import fast_path


@pytest.fixture
def idle_node(robot):
    """No executor takes its messages."""
    node = rclpy.create_node("idle", context=robot.node.context)
    yield node
    node.destroy_node()


def test_this_rclpy_passes_and_the_test_leaves_nothing_behind(idle_node):
    before = len(list(idle_node.publishers))
    assert fast_path.obstacle(idle_node) == ""
    assert (len(list(idle_node.publishers)), list(idle_node.subscriptions)) == (before, [])


def test_an_exception_in_the_internals_is_an_obstacle_and_no_crash(idle_node, monkeypatch):
    monkeypatch.setattr(fast_path, "_WAIT_NANOSECONDS", "a type that the wait set refuses")
    assert "internals have changed: TypeError" in fast_path.obstacle(idle_node)


@pytest.mark.parametrize(("wanted", "way"), [(True, "the fast path"), (False, "the standard")])
def test_the_log_says_which_way_is_used(robot, wanted, way):
    assert f"on {way}" in robot.start(fast_path=wanted).process.log
