"""~/markers follow the status."""

import pytest
from visualization_msgs.msg import Marker, MarkerArray

from quat_attitude.ros.demo_faults import FAULTS
from quat_attitude.ros.process import LATCHED
from quat_attitude.samples import ImuSample
from quat_attitude.simulation import simulator
from support.robot import START, imu
from tools.processes import wait_until


def shown(inbox, words):
    """The markers that RViz would have, once the text starts with these words."""
    found = {}

    def look():
        found.clear()
        found.update(
            (m.ns, m) for a in inbox.all()[-1:] for m in a.markers if m.action == Marker.ADD
        )
        return found and found["status"].text.startswith(words)

    assert wait_until(look), found
    return found


def colour(marker):
    return marker.color.r, marker.color.g, marker.color.b


def test_they_are_latched_and_repeated_even_without_a_clock(robot):
    robot.start(child_frame="body", use_sim_time=True)
    inbox = robot.listen(MarkerArray, "attitude/markers", LATCHED)
    assert wait_until(lambda: len(inbox.raw) >= 3)
    found = shown(inbox, "STOPPED")
    frames = {name: marker.header.frame_id for name, marker in found.items()}
    assert frames == {"body": "body", "nose": "body", "fin": "body", "status": "world"}
    assert all(m.frame_locked and m.color.a == 1 and not m.lifetime.sec for m in found.values())


@pytest.mark.parametrize(
    ("fault", "words"),
    [("gyro_frozen", "ERROR: The gyro repeats"), ("accel_frozen", "WARN: The accelerometer")],
)
def test_well_then_faulty_then_stopped(robot, fault, words):
    node, inbox = robot.start(), robot.listen(MarkerArray, "attitude/markers", LATCHED)
    every = simulator.simulated_samples(simulator.TYPICAL, START, **FAULTS[fault])
    messages = [
        imu((s.stamp - START) / 1e9, s.gyro, s.accel) for s in every if isinstance(s, ImuSample)
    ]

    def show(words, first, last):
        """The end of these seconds comes slowly, until the markers say so."""
        node.send(messages[100 * first : 100 * last - 100])
        for row in range(100 * last - 100, 100 * last):
            said = any(m.text.startswith(words) for a in inbox.all()[-1:] for m in a.markers)
            node.send([messages[row]], pause=0.001 if said else 0.1)
        return shown(inbox, words)

    well = show("OK", 0, 9)
    red, green, _ = colour(well["body"])
    assert green > 2 * red
    assert well["tilt"].points and well["yaw"].points
    assert all(marker.lifetime.sec == 5 for marker in well.values())

    red, green, _ = colour(show(words, 9, 12)["body"])
    assert red > green

    stopped = shown(inbox, "STOPPED, ERROR: The input on /imu/data_raw has stopped")
    assert stopped.keys() == {"body", "nose", "fin", "status"}
    assert len({*colour(stopped["body"]), *colour(stopped["nose"])}) == 1
