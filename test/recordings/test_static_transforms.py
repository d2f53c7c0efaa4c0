"""A bag's /tf_static, read as the node would have received it."""

from math import nan

import numpy as np
import pytest

from quat_attitude.samples import SECOND, ImuSample, Sensor, Transform
from support.bags import on_topics, write_bag
from support.motion import from_degrees

SAMPLES = [
    ImuSample(SECOND + row * SECOND // 100, (0.0, 0.0, 0.0), (0.0, 0.0, 9.81), Sensor("imu"))
    for row in range(300)
]
LEVEL, UPSIDE_DOWN = (Transform("base", "imu", tuple(from_degrees(r, 0, 0))) for r in (0, 180))


def rolls(cli, tmp_path, entries, *options):
    bag = write_bag(tmp_path / "bag", sorted(entries, key=lambda entry: entry[1]))
    result = tmp_path / "out.csv"
    code, _, log = cli("estimate", bag, "-p", "base_frame:=base", "-o", result, *options)
    table = None if code else np.genfromtxt(result, delimiter=",", names=True)
    return None if code else np.abs(np.degrees(table["roll"])).round(), log


@pytest.mark.parametrize(
    ("imu", "own", "other"),
    [
        ("/a/imu", "/a/tf_static", "/b/tf_static"),
        ("/b/imu", "/b/tf_static", "/a/tf_static"),
        ("/r1/imu", "/r1/tf_static", "/tf_static"),
        ("/r10/imu", "/tf_static", "/r1/tf_static"),
    ],
)
def test_another_robots_mounting_never_wins(cli, tmp_path, imu, own, other):
    entries = [(other, 1, UPSIDE_DOWN), (own, 2, LEVEL), (other, 3, UPSIDE_DOWN)]
    assert not rolls(cli, tmp_path, entries + on_topics(SAMPLES, imu))[0].any()


def test_a_lone_tf_static_elsewhere_counts_unless_it_has_an_imu_of_its_own(cli, tmp_path):
    entries = [("/a/tf_static", 1, LEVEL), *on_topics(SAMPLES, "/b/imu")]
    (tmp_path / "one").mkdir()
    assert not rolls(cli, tmp_path / "one", entries)[0].any()
    found, log = rolls(cli, tmp_path, entries + on_topics(SAMPLES, "/a/imu"), "--topic", "/b/imu")
    assert found is None
    assert "/a/tf_static is not in the namespace of /b/imu" in log


@pytest.mark.parametrize("options", [(), ("--smooth",)])
def test_a_new_value_counts_from_when_it_was_sent(cli, tmp_path, options):
    entries = [("/tf_static", 1, LEVEL), ("/tf_static", 2 * SECOND - 1, UPSIDE_DOWN)]
    found, _ = rolls(cli, tmp_path, entries + on_topics(SAMPLES), *options)
    assert found.tolist() == [0] * 100 + [180] * 200


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (Transform("base", "imu", (0, 1.01, 0, 0)), "length 1.01"),
        (Transform("base", "imu", (0, 0, 0, 0)), "length 0"),
        (UPSIDE_DOWN._replace(translation=(nan, 0, 0)), "NaN"),
        (UPSIDE_DOWN._replace(parent="/imu"), "its own parent"),
        (UPSIDE_DOWN._replace(parent=""), "empty"),
    ],
)
def test_what_tf2_ignores_is_ignored_and_named(cli, tmp_path, bad, reason):
    rounded = Transform("base", "imu", (0.707, 0, 0, 0.707))
    entries = [("/tf_static", 1, rounded), ("/tf_static", 2, bad), *on_topics(SAMPLES)]
    found, log = rolls(cli, tmp_path, entries)
    assert not found.any()
    assert reason in log
