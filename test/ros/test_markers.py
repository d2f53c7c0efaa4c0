"""~/markers follow the status."""

from dataclasses import replace

from visualization_msgs.msg import Marker, MarkerArray

from quat_attitude.messages.contents import raw_message
from quat_attitude.ros.demo_faults import FAULTS
from quat_attitude.ros.process import LATCHED
from quat_attitude.samples import ImuSample
from quat_attitude.simulation import simulator
from support.robot import LOSSLESS, START
from tools.processes import wait_until


def shown(inbox, words):
    """The markers that RViz would have, once the text starts with these words."""
    latest = max(len(inbox.raw) - 1, 0)
    for number in range(latest, latest + 20):
        assert wait_until(lambda number=number: len(inbox.raw) > number)
        found = {m.ns: m for m in inbox.all(number)[0].markers if m.action == Marker.ADD}
        if found["status"].text.startswith(words):
            return found
    raise AssertionError(found["status"].text)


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


def test_well_then_faulty_then_stopped(robot):
    inbox, node = robot.listen(MarkerArray, "attitude/markers", LATCHED), robot.start(**LOSSLESS)
    scenario = replace(simulator.TYPICAL, duration=12, rate=50)
    samples = simulator.simulated_samples(scenario, START, **FAULTS["gyro_frozen"])
    messages = [raw_message(sample) for sample in samples if isinstance(sample, ImuSample)]

    node.send(messages[:490])
    node.status()
    well = shown(inbox, "OK")
    red, green, _ = colour(well["body"])
    assert green > 2 * red
    assert well["tilt"].points and well["yaw"].points
    assert all(marker.lifetime.sec == 5 for marker in well.values())

    node.send(messages[490:])
    red, green, _ = colour(shown(inbox, "ERROR: The gyro repeats")["body"])
    assert red > 2 * green

    stopped = shown(inbox, "STOPPED, ERROR: The input on /imu/data_raw has stopped")
    assert stopped.keys() == {"body", "nose", "fin", "status"}
    assert len({*colour(stopped["body"]), *colour(stopped["nose"])}) == 1
