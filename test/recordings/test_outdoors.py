"""A GNSS receiver and an outside yaw give the same from arrays, bags and tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("rosbags")

from quat_attitude import Estimator, estimate
from quat_attitude.samples import Transform
from quat_attitude.simulation import faults
from support.bags import write_bag
from support.motion import from_degrees, quaternions, table
from support.outdoors import (
    DRIVE,
    START,
    VELOCITY_TYPES,
    WITH_GNSS,
    WITH_YAW,
    YAW_TYPES,
    entries,
    heading_error,
)
from support.tables import PLAIN, assert_read_well, csv, refusal, save

GNSS = {"fix": DRIVE.fix, "gnss_velocity": DRIVE.gnss_velocity}
USE_GNSS = ("-p", "use_gnss:=true", "-p", "moves_along_x:=true")
USE_YAW = ("-p", "use_yaw_reference:=true")
HEADINGS = "Latitude (°),Longitude (°),Height (m),vel_e_m_s,vel_n_m_s,vel_u_m_s"


@pytest.fixture(scope="module")
def by_gnss():
    return estimate(*DRIVE.imu, **GNSS, moves_along_x=True).wxyz


@pytest.fixture(scope="module")
def by_yaw():
    return estimate(*DRIVE.imu, yaw_reference=DRIVE.yaw_reference).wxyz


def test_either_aid_gives_the_heading(by_gnss, by_yaw):
    assert heading_error(by_gnss)[0] > 90
    assert max(heading_error(by_gnss)[-1], heading_error(by_yaw)[-1]) < 3


def test_single_samples_give_what_arrays_give(by_gnss):
    estimator = Estimator(use_gnss=True, moves_along_x=True)
    for row, sample in enumerate(zip(*DRIVE.imu, strict=True)):
        estimator.update(*sample, **{name: values[row] for name, values in GNSS.items()})
    assert_allclose(estimator.wxyz, by_gnss[-1], atol=1e-12)


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("kind", VELOCITY_TYPES)
def test_a_bag_with_each_type_of_velocity(cli, tmp_path, by_gnss, kind, storage):
    bag = write_bag(tmp_path / "drive.bag", entries(WITH_GNSS, kind), storage)
    result = cli("estimate", bag, *USE_GNSS)
    assert_read_well(result, by_gnss)
    assert "GNSS from /gnss/fix and /gnss/velocity; it gave the heading" in result[2]
    assert "yaw's standard deviation at the end: " in result[2]


@pytest.mark.parametrize("kind", YAW_TYPES)
def test_a_bag_with_each_type_of_yaw(cli, tmp_path, by_yaw, kind):
    bag = write_bag(tmp_path / "drive", entries(WITH_YAW, kind))
    assert_read_well(cli("estimate", bag, *USE_YAW), by_yaw)


def test_a_twist_is_only_taken_unasked_if_its_name_tells_of_gnss(cli, tmp_path, by_gnss):
    bag = write_bag(tmp_path / "drive", entries(WITH_GNSS, "TwistStamped", "/cmd_vel"))
    assert "suggestion: there are GNSS fixes in /gnss/fix" in cli("estimate", bag)[2]
    assert "GNSS from /gnss/fix;" in cli("estimate", bag, *USE_GNSS)[2]
    named = cli("estimate", bag, "--gnss-velocity-topic", "/cmd_vel", *USE_GNSS[2:])
    assert_read_well(named, by_gnss)
    assert "choose with --fix-topic: /gnss/fix" in refusal(cli("estimate", bag, "--fix-topic", "a"))


def test_a_map_pose_is_of_the_base_however_the_imu_is_mounted(cli, tmp_path):
    mounting = Transform("base_link", "imu_link", tuple(from_degrees(180, 0, 70)))
    turned = WITH_YAW.mounted(mounting.parent_q_child)
    messages = entries(turned, "PoseWithCovarianceStamped", yaw_topic="/amcl_pose")
    bag = write_bag(tmp_path / "drive", [("/tf_static", START, mounting), *messages])
    _, output, _ = cli("estimate", bag, *USE_YAW, "-p", "base_frame:=base_link")
    assert heading_error(quaternions(output))[-1] < 3


def test_a_yaw_that_counts_clockwise_from_north(by_yaw):
    bearing = np.pi / 2 - DRIVE.yaw_reference
    result = estimate(*DRIVE.imu, yaw_reference=bearing, yaw_reference_world="ned")
    assert_allclose(result.wxyz, by_yaw, atol=1e-9)


@pytest.mark.parametrize("layout", ["blank between", "held", "own file"])
def test_a_table_with_latitude_and_longitude(cli, tmp_path, by_gnss, layout):
    readings = np.hstack(list(GNSS.values()))
    if layout == "held":
        readings = faults.held(10)(DRIVE.t, readings)
    content = csv(f"{PLAIN},{HEADINGS}", *DRIVE.imu, readings).replace("nan", "")
    if layout == "own file":
        location = csv(f"t,{HEADINGS}", DRIVE.t[::10], readings[::10])
        content = {"imu.csv": csv(PLAIN, *DRIVE.imu), "Location.csv": location}
    assert_read_well(cli("estimate", save(tmp_path, content), *USE_GNSS), by_gnss)


def test_naming_a_column_turns_its_aid_on(cli, tmp_path, by_yaw):
    path = save(tmp_path, csv(f"{PLAIN},hdg", *DRIVE.imu, np.degrees(DRIVE.yaw_reference)))
    words = ("--column", "yaw_reference=hdg", "--unit", "yaw_reference=deg")
    assert_read_well(cli("estimate", path, *words), by_yaw)


@pytest.mark.parametrize(("ending", "use"), [("mcap", USE_GNSS), ("csv", USE_YAW)])
def test_a_smoothed_simulation_has_its_heading_from_the_first_sample(cli, tmp_path, ending, use):
    path, truth = tmp_path / f"drive.{ending}", DRIVE.wxyz[0]
    words = ("--scene", "drive", "--yaw-reference", 0.2, "--duration", 30, "--rate", 50)
    assert cli("simulate", "-o", path, *words, "--seed", 3)[0] == 0
    _, output, summary = cli("estimate", path, *use, "--smooth", "--plot", tmp_path / "a.png")
    assert "warning" not in summary
    assert heading_error(quaternions(output)[:1], truth) < 3
    assert np.degrees(table(output)["sigma_z"][0]) < 10


def test_a_table_without_fixes_asks_for_both_columns(cli, tmp_path):
    _, _, summary = cli("estimate", save(tmp_path, csv(PLAIN, *DRIVE.imu)), *USE_GNSS)
    assert "name its columns with --column latitude=NAME --column longitude=NAME" in summary
    assert "use_gnss is on, but no fix is arriving" in summary
