"""~/markers follow the status."""

from dataclasses import replace

from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from quat_attitude.messages.contents import raw_message
from quat_attitude.ros.demo_faults import FAULTS
from quat_attitude.ros.process import LATCHED
from quat_attitude.samples import ImuSample
from quat_attitude.simulation import simulator
from support.robot import LOSSLESS, START, stream, transform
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


def test_they_are_drawn_at_a_robot_that_has_a_tf_tree_of_its_own(robot):
    inbox, tf = (
        robot.listen(MarkerArray, "attitude/markers", LATCHED),
        robot.publisher(TFMessage, "/tf"),
    )
    robot.publish_static("base_link", "imu_link")
    node = robot.start()
    node.send(stream(5))

    def frames(action=Marker.ADD):
        tf.publish(transform("odom", "base_link"))
        seen = len(inbox.raw)
        assert wait_until(lambda: len(inbox.raw) > seen)
        markers = inbox.all(seen)[0].markers
        return {(m.ns == "robot", m.header.frame_id) for m in markers if m.action == action}

    both = {(False, "world"), (False, "attitude"), (True, "imu_link")}
    assert wait_until(lambda: frames() == both)
    first = len(inbox.raw)
    assert node.set(publish_tf=False).successful
    assert wait_until(lambda: frames() == {(False, "imu_link")})
    later = [marker for message in inbox.all(first) for marker in message.markers]
    assert len({m.id for m in later if m.ns == "robot" and m.action == Marker.DELETE}) == 8


def test_without_our_tf_they_are_in_base_frame_from_the_start(robot):
    robot.start(base_frame="base_link", publish_tf=False)
    found = shown(robot.listen(MarkerArray, "attitude/markers", LATCHED), "STOPPED")
    assert {marker.header.frame_id for marker in found.values()} == {"base_link"}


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
    # RViz multiplies the two.
    assert {well["yaw"].color.a * corner.a for corner in well["yaw"].colors} == {0.5}
    assert all(marker.lifetime.sec == 5 for marker in well.values())

    node.send(messages[490:])
    red, green, _ = colour(shown(inbox, "ERROR: The gyro repeats")["body"])
    assert red > 2 * green

    stopped = shown(inbox, "STOPPED, ERROR: The input on /imu/data_raw has stopped")
    assert stopped.keys() == {"body", "nose", "fin", "status"}
    assert len({*colour(stopped["body"]), *colour(stopped["nose"])}) == 1
