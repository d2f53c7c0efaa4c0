"""What the summary says of the magnetometer's offset, and of faults that last."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude.simulation import simulator
from support.tables import PLAIN, csv, save

OFFSET = np.array([60e-6, -70e-6, 410e-6])


def recording(folder, motion=1.0, spoil=lambda gyro: None):
    sim = simulator.simulate(replace(simulator.TYPICAL, duration=40, motion=motion))
    spoil(sim.gyro)
    return save(folder, csv(f"{PLAIN},mx,my,mz", sim.t, sim.gyro, sim.accel, sim.mag + OFFSET))


def test_the_learned_offset_can_be_given_back(cli, tmp_path):
    command = ("estimate", recording(tmp_path), "-p", "use_mag:=true")
    summary = cli(*command)[2]
    assert summary.count("warning") == summary.count("has an offset") == 1
    found = re.findall(r"mag_bias_.:=\S+", summary)
    again = cli(*command, *(word for each in found for word in ("-p", each)))[2]
    assert "warning" not in again
    for text in (summary, again):
        assert_allclose(np.array(re.findall(r"mag_bias_.:=(\S+)", text), float), OFFSET, atol=3e-6)


@pytest.mark.parametrize("learn", [True, False])
def test_a_sensor_that_never_turns_is_asked_to(cli, tmp_path, learn):
    words = ("-p", "use_mag:=true", "-p", f"learn_mag_bias:={learn}")
    summary = cli("estimate", recording(tmp_path, motion=0), *words)[2]
    assert ("record a full turn" in summary) == learn
    assert "mag_bias_x" not in summary


def test_a_setting_that_is_in_force_is_not_suggested(cli, tmp_path):
    """The recording ends before north is certain."""
    path = tmp_path / "short.csv"
    cli("simulate", "-o", path, "--duration", 0.3)
    code, _, summary = cli("estimate", path, "-p", "use_mag:=true", "-p", "learn_mag_bias:=false")
    assert code == 0
    assert "learn_mag_bias" not in summary


@pytest.mark.parametrize(
    ("end", "words"), [(1300, r"for about [23]\.\d s\)"), (None, "still present")]
)
def test_a_fault_that_lasts_is_told_by_how_long(cli, tmp_path, end, words):
    def freeze(gyro):
        gyro[1000:end] = gyro[1000]

    summary = cli("estimate", recording(tmp_path, spoil=freeze))[2]
    assert re.search(rf"The gyro's readings repeat.*\({words}", summary)
