"""What the markers show."""

import numpy as np
import pytest

from quat_attitude import rotation
from quat_attitude.messages.markers import scene, scene_at_robot, upright_axes
from quat_attitude.messages.status import Level, Verdict
from quat_attitude.settings import Settings
from support.motion import from_degrees

WELL = Verdict(Level.OK, "OK")


def shapes(verdict=WELL, sigmas=(1, 1, 1)):
    covariance = tuple(np.diag(np.radians(sigmas) ** 2).ravel().tolist())
    return {shape.name: shape for shape in scene(Settings(), verdict, covariance)}


def widest(shape, axis):
    rim = np.array([point for point in shape.points if any(point)])
    return np.degrees(np.arccos(rim[:, axis]).max())


def test_the_bounds_are_drawn_to_scale():
    found = shapes(sigmas=(1, 4, 10))
    assert widest(found["tilt"], 2) == pytest.approx(9.8)
    assert widest(found["yaw"], 0) == pytest.approx(19.6)
    assert (found["tilt_label"].text, found["yaw_label"].text) == (
        "tilt +/-9.8 deg",
        "yaw +/-19.6 deg",
    )


def test_the_fan_turns_with_the_nose():
    found = shapes(sigmas=(1, 1, 10))
    assert found["yaw"].frame == found["nose"].frame
    assert np.mean(found["yaw"].points, axis=0)[1:] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("world", ["enu", "ned"])
@pytest.mark.parametrize("rpy", [(0, 0, 70), (180, 0, 0), (-90, 0, -90), (0, 90, 0), (0, -90, 20)])
def test_the_fan_is_level_and_the_status_on_top_however_the_sensor_is_mounted(rpy, world):
    q = from_degrees(*rpy)
    axes = upright_axes(Settings(world_frame=world), tuple(q))
    found = {s.name: s for s in scene_at_robot("imu", WELL, (0.1, 0, 0, 0) * 2 + (0.1,), axes)}
    up = rotation.rotate_frame(q, [0, 0, 1 if world == "enu" else -1])
    assert np.array(found["yaw"].points) @ up == pytest.approx(0, abs=1e-9)
    assert found["status"].position @ up > 1


def test_an_unknown_attitude_does_not_wrap_round_to_a_narrow_bound():
    found = shapes(sigmas=(140, 140, 180))
    assert (widest(found["tilt"], 2), widest(found["yaw"], 0)) == pytest.approx((75, 180))
    assert found["yaw_label"].text == "yaw unknown"


def test_each_status_has_a_colour_and_a_word_of_its_own():
    verdicts = [*(Verdict(level, "Text.") for level in Level), Verdict(Level.ERROR, "Text.", True)]
    scenes = list(map(shapes, verdicts))
    assert len({found["body"].color for found in scenes}) == 4
    texts = [found["status"].text for found in scenes]
    assert texts == ["Text.", "WARN: Text.", "ERROR: Text.", "STOPPED, ERROR: Text."]


def test_a_long_or_foreign_message_still_fits_rviz():
    text = shapes(Verdict(Level.WARN, "No frame 'käse\n'. " * 200))["status"].text
    assert text.isascii()
    assert len(text.splitlines()) == 6
    assert max(map(len, text.splitlines())) <= 64


def test_the_yaw_label_names_the_source_of_heading():
    found = scene(Settings(), WELL, (1e-4, 0, 0, 0) * 2 + (1e-4,), heading_source="gnss")
    labels = [shape.text for shape in found if shape.name.endswith("label")]
    assert labels == ["tilt +/-1.4 deg", "yaw +/-1.1 deg (gnss)"]
