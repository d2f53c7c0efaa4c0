"""The state file, without ROS."""

import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from quat_attitude.estimation.tracker import Tracker
from quat_attitude.rotation import scalar
from quat_attitude.samples import SECOND, ImuSample, Sensor, Transform
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from quat_attitude.state import storage
from quat_attitude.state.contents import DamagedError, parse_state
from quat_attitude.state.file import StateFile
from quat_attitude.state.keeper import StateKeeper

BIAS = (0.01, -0.02, 0.015)
RELEASED = Path(__file__).parents[1] / "released/files/state_version_1.yaml"


class Life:
    """One run of a node, which stands still from the time `start`."""

    def __init__(self, path, node="/attitude", topic="/imu", **settings):
        self.tracker = Tracker(Settings(state_file=str(path), **settings), Health())
        self.told, self.warnings = [], []
        self.keeper = StateKeeper(self.tracker, node, topic, self.told.append, self.warnings.append)

    def stand(self, start, seconds, frame="imu"):
        for step in range(round(seconds * 20)):
            stamp = round((1000 + start + step / 20) * SECOND)
            sample = ImuSample(stamp, BIAS, (0.0, 0.0, 9.81), Sensor(frame))
            if self.keeper.waiting:
                self.keeper.restore(sample)
            self.tracker.feed(sample)
        return self

    def end(self):
        self.keeper.review()
        self.keeper.close()
        return self

    @property
    def yaw(self):
        return scalar.to_rpy(self.tracker.published)[2]

    @property
    def bias(self):
        return self.tracker.status().belief.gyro_bias


@pytest.fixture
def path(tmp_path):
    """Of the file that a run of 10 s has left, with a yaw of 1.5."""
    path = tmp_path / "new folder" / "state.yaml"
    first = Life(path, initial_rpy=(0, 0, 1.5)).stand(0, 10).end()
    assert "does not exist yet" in first.told[0]
    assert not first.warnings
    yield path
    storage.MemoryFile(path).delete()


def edit(path, change):
    document = yaml.safe_load(path.read_text())
    change(document)
    path.write_text(yaml.safe_dump(document))


def test_after_a_short_absence_all_comes_back_and_the_status_says_so(path):
    life = Life(path).stand(13, 0.3)
    assert life.yaw == pytest.approx(1.5, abs=0.01)
    assert life.bias == pytest.approx(BIAS, abs=0.004)
    assert life.tracker.status().belief.covariance[8] > np.radians(30) ** 2
    restored, [warning] = life.keeper.review()
    assert restored == ["gyro_bias", "yaw"]
    assert "has restarted after" in warning
    assert life.end().warnings == [warning]


@pytest.mark.parametrize(
    ("start", "change"),
    [
        (50, {}),
        (0, {}),
        (13, {"saved": {"time": 0, "boot": ""}}),
        (13, {"saved": {"time": time.time(), "boot": "another"}}),
        (13, {"world_frame": "ned"}),
    ],
)
def test_otherwise_only_what_was_learned_comes_back(path, start, change):
    edit(path, lambda document: document["attitude"].update(change))
    life = Life(path).stand(start, 0.3)
    assert abs(life.yaw) < 0.01
    assert life.keeper.review() == (["gyro_bias"], [])
    life.end()


def test_a_late_mounting_keeps_the_restored_yaw(path):
    life = Life(path, base_frame="base").stand(11, 0.3)
    life.tracker.add_transforms([Transform("base", "imu", scalar.IDENTITY)])
    assert life.stand(11.3, 0.3).end().yaw == pytest.approx(1.5, abs=0.01)


def test_what_a_run_did_not_learn_stays_in_the_file(path):
    group = {"values": [1.0], "sigmas": [0.1], "saved": {"time": 5.0, "boot": "b"}}
    edit(path, lambda document: document["learned"].update(of_a_later_release=group))
    Life(path).stand(13, 1).end()
    assert yaml.safe_load(path.read_text())["learned"]["of_a_later_release"] == group


def test_a_reset_forgets_it_all(path):
    life = Life(path).stand(13, 1)
    life.tracker.reset()
    life.keeper.forget()
    life.end()
    assert not path.exists()
    assert abs(Life(path).stand(15, 0.3).end().yaw) < 0.01


@pytest.mark.parametrize(
    ("settings", "frame", "words"),
    [
        ({"topic": "/other"}, "imu", "for the topic '/imu'"),
        ({}, "other", "for the frame 'imu'"),
        ({"gyro_bias": BIAS}, "imu", "another value of gyro_bias"),
        ({"mag_bias_y": 1e-5}, "imu", "another value of mag_bias_y"),
    ],
)
def test_another_sensors_file_is_ignored_and_replaced(path, settings, frame, words):
    life = Life(path, **settings).stand(13, 0.3, frame).end()
    [warning] = life.warnings
    assert words in warning
    assert abs(life.yaw) < 0.01
    assert not Life(path, **settings).stand(100, 0.3, frame).end().warnings


def test_a_file_that_is_cut_anywhere_counts_as_damaged(path):
    data = path.read_bytes()
    for length in range(0, len(data) - 1, 3):
        with pytest.raises(DamagedError):
            parse_state(data[:length])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:200],
        lambda text: "\0" * len(text),
        lambda text: text.replace("yaw_sigma:", "yaw_sigma: .nan\n  old:"),
    ],
)
def test_a_damaged_file_gets_one_message_and_is_replaced(path, spoil):
    path.write_text(spoil(path.read_text()))
    [warning] = Life(path).stand(13, 1).end().warnings
    assert "Ignoring the state file" in warning
    assert parse_state(path.read_bytes()).attitude


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text.replace("version: 1", "version: 2"), "it has version 2"),
        (lambda text: "/**:\n  ros__parameters: {}\n", "it is not a state file"),
        (lambda text: text.replace("/attitude", "/rear/attitude"), "belongs to the node '/rear"),
    ],
)
def test_a_file_that_is_not_ours_gets_one_message_and_is_left_alone(path, spoil, words):
    path.write_text(text := spoil(path.read_text()))
    life = Life(path).stand(13, 1)
    life.keeper.forget()
    [warning] = life.stand(14, 1).end().warnings
    assert words in warning
    assert path.read_text() == text


def test_a_file_saved_by_a_windows_editor_reads_the_same(path):
    data = path.read_bytes()
    assert parse_state(b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n")) == parse_state(data)


def test_the_first_format_still_reads():
    state = parse_state(RELEASED.read_bytes())
    assert state.groups["gyro_bias"].values == pytest.approx(BIAS, abs=1e-4)
    assert state.attitude.sensor_rpy[2] == pytest.approx(1.5, abs=0.01)


def test_two_nodes_of_one_name_do_not_share_a_file(path):
    owner = Life(path)
    second = Life(path).stand(13, 0.3).end()
    [warning] = second.warnings
    assert "another running node uses it" in warning
    assert abs(second.yaw) < 0.01
    assert owner.stand(13, 0.3).end().yaw == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize("name", ["state.yaml/below_a_file", ".", "blocked.yaml", "x" * 300])
def test_an_unusable_path_gets_one_message(path, name):
    (path.parent / "blocked.yaml.new").mkdir()
    [warning] = Life(path.parent / name).stand(0, 1).end().warnings
    storage.MemoryFile(path.parent / name).delete()
    assert str(path.parent) in warning


def test_the_disk_is_written_seldom(path, monkeypatch):
    writes, now = [], time.monotonic()
    monkeypatch.setattr(StateFile, "save", lambda *_: writes.append(1))
    monkeypatch.setattr(StateFile, "save_attitude", lambda *_: None)
    life = Life(path).stand(13, 1)
    with monkeypatch.context() as patch:
        for second in range(3600):
            patch.setattr(time, "monotonic", lambda second=second: now + second)
            life.keeper.review()
    assert 6 <= len(writes) <= 12
    life.end()


WRITER = """
import sys
from pathlib import Path
from quat_attitude.state import storage
path = Path(sys.argv[1])
text, lock = path.read_text(), storage.lock(path)
print(flush=True)
for _ in range(100_000):
    storage.write_to_disk(path, text)
"""


def test_a_kill_in_the_middle_of_a_write_leaves_a_whole_file_and_no_lock(path):
    expected, chance = parse_state(path.read_bytes()), random.Random(0)
    for _ in range(12):
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE
        ) as child:
            assert child.stdout.readline()
            time.sleep(chance.uniform(0, 0.02))
            child.kill()
        assert parse_state(path.read_bytes()) == expected
    assert len(list(path.parent.iterdir())) <= 3
