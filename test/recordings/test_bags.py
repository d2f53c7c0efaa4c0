import shutil
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("rosbags")

from quat_attitude import estimate, rotation
from quat_attitude.aids import raw_message
from quat_attitude.recordings.bags.types import typestore
from quat_attitude.recordings.opening import open_recording
from quat_attitude.recordings.recording import Choices
from quat_attitude.samples import ImuSample, Transform
from quat_attitude.simulation import simulator
from support.bags import on_topics, write_bag
from support.motion import angle, from_degrees, quaternions

START = 1_700_000_000_123_456_789
SCENARIO = replace(simulator.TYPICAL, duration=8, rest=1)
SIM = simulator.simulate(SCENARIO)
ENTRIES = on_topics(simulator.simulated_samples(SCENARIO, START))
EXPECTED = estimate(SIM.t, SIM.gyro, SIM.accel, SIM.mag).wxyz


def attitudes(cli, path, *options):
    code, out, err = cli("estimate", path, "-p", "use_mag:=true", *options)
    assert code == 0, err
    return quaternions(out), err


def storage_file(bag):
    return bag if bag.is_file() else next(p for p in bag.iterdir() if p.name != "metadata.yaml")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("sqlite3", c) for c in (None, "FILE", "MESSAGE")]
    + [("mcap", c) for c in (None, "FILE", "MESSAGE", "STORAGE")]
    + [("ros1", c) for c in (None, "BZ2", "LZ4")],
)
def test_every_format_gives_the_python_calls_numbers(cli, tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", ENTRIES, storage, compression)
    assert_allclose(attitudes(cli, bag)[0], EXPECTED, atol=1e-11)
    if storage != "ros1":
        (bag / "metadata.yaml").unlink()
        assert_allclose(attitudes(cli, bag)[0], EXPECTED, atol=1e-11)
        bare = storage_file(bag).rename(tmp_path / "what? #1 100%")
        assert_allclose(attitudes(cli, bare)[0], EXPECTED, atol=1e-11)


@pytest.mark.parametrize(
    "options", [{"compression": "LZ4"}, {"use_chunking": False}, {"repeat_channels": False}]
)
def test_mcap_from_the_reference_writer(cli, tmp_path, options):
    mcap = pytest.importorskip("mcap.writer")
    if "compression" in options:
        options = {"compression": mcap.CompressionType.LZ4}
    with (tmp_path / "a.mcap").open("wb") as file:
        writer = mcap.Writer(file, chunk_size=30_000, **options)
        writer.start("ros2")
        kinds = {"/imu": "Imu", "/silent": "Imu", "/mag": "MagneticField"}
        channels = {
            topic: writer.register_channel(
                topic, "cdr", writer.register_schema(f"sensor_msgs/msg/{kind}", "ros2msg", b"")
            )
            for topic, kind in kinds.items()
        }
        for topic, time, sample in ENTRIES:
            writer.add_message(channels[topic], time, raw_message(sample), time)
        writer.finish()
    assert_allclose(attitudes(cli, tmp_path / "a.mcap", "--topic", "imu")[0], EXPECTED, atol=1e-11)


def test_big_endian_messages(cli, tmp_path):
    assert_allclose(
        attitudes(cli, write_bag(tmp_path / "bag", ENTRIES, little_endian=False))[0],
        EXPECTED,
        atol=1e-11,
    )


def test_a_split_bag_is_read_in_numerical_order(cli, tmp_path):
    (tmp_path / "bag").mkdir()
    for part in range(16):
        piece = write_bag(tmp_path / f"piece{part}", ENTRIES[part * 100 : part * 100 + 100])
        shutil.move(storage_file(piece), tmp_path / "bag" / f"bag_{part}.db3")
    assert_allclose(attitudes(cli, tmp_path / "bag")[0], EXPECTED, atol=1e-11)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("sqlite3", None),
        ("sqlite3", "FILE"),
        ("mcap", None),
        ("mcap", "STORAGE"),
        ("ros1", None),
        ("ros1", "LZ4"),
    ],
)
def test_a_bag_cut_short_gives_what_can_be_read(cli, tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", ENTRIES, storage, compression)
    data = storage_file(bag).read_bytes()
    storage_file(bag).write_bytes(data[: len(data) * 6 // 10])
    result, err = attitudes(cli, bag)
    assert err.count("cut short") == 1
    assert 150 < len(result) < 800
    assert_allclose(result[:-20], EXPECTED[: len(result) - 20], atol=1e-11)


def test_messages_still_in_the_write_ahead_log_are_read_and_left_there(cli, tmp_path):
    file = storage_file(write_bag(tmp_path / "bag", ENTRIES[:1000]))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        rows = [
            (1 if topic == "/mag" else 2, time, raw_message(s)) for topic, time, s in ENTRIES[1000:]
        ]
        database.executemany(
            "INSERT INTO messages (topic_id, timestamp, data) VALUES (?, ?, ?)", rows
        )
        database.commit()
        crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert_allclose(attitudes(cli, crashed)[0], EXPECTED, atol=1e-11)
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


@pytest.mark.parametrize("storage", ["sqlite3", "mcap", "ros1"])
def test_damage_anywhere_never_gives_a_traceback(cli, tmp_path, storage):
    file = storage_file(write_bag(tmp_path / "bag", ENTRIES[:200], storage))
    data, random = file.read_bytes(), np.random.default_rng(0)
    for at in [0, 5, 14, 40, *random.integers(0, 8000, 15), *random.integers(0, len(data), 25)]:
        for damaged in (data[:at], data[:at] + random.bytes(40) + data[at + 40 :]):
            file.write_bytes(damaged)
            code, _, err = cli("estimate", file)
            assert code == 0 or err.splitlines()[-1].startswith("error: ")


def test_a_result_saved_in_the_bags_folder_does_not_join_the_bag(cli, tmp_path):
    bag = write_bag(tmp_path / "bag", ENTRIES)
    assert cli("estimate", bag, "-o", bag / "result.mcap")[0] == 0
    assert_allclose(attitudes(cli, bag)[0], EXPECTED, atol=1e-11)


def test_several_topics_are_listed(cli, tmp_path):
    bag = write_bag(
        tmp_path / "bag", ENTRIES + [("/other/imu", *entry[1:]) for entry in ENTRIES[1:20:2]]
    )
    code, _, err = cli("estimate", bag)
    assert code == 1
    assert "--topic: /imu, /other/imu" in err
    assert len(attitudes(cli, bag, "--topic", "/other/imu")[0]) == 10
    assert (
        "no sensor_msgs/msg/Imu messages"
        in cli("estimate", write_bag(tmp_path / "none", ENTRIES[:1]))[2]
    )


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_base_frame_comes_from_tf_static(cli, tmp_path, storage):
    plate, mount = from_degrees(0, 0, 90), from_degrees(-90, 0, 0)
    to_sensor = rotation.multiply(plate, mount)
    entries = [
        (
            "/imu",
            time,
            s._replace(
                gyro=rotation.rotate_frame(to_sensor, s.gyro),
                accel=rotation.rotate_frame(to_sensor, s.accel),
            ),
        )
        for _, time, s in ENTRIES
        if isinstance(s, ImuSample)
    ]
    late = entries[-1][1]
    entries += [
        ("/tf_static", late, Transform("base_link", "plate", plate)),
        ("/tf_static", late, Transform("plate", "imu_link", mount)),
    ]
    bag = write_bag(tmp_path / "bag", entries, storage)
    result, _ = attitudes(cli, bag, "-p", "base_frame:=base_link")
    assert angle(result, estimate(SIM.t, SIM.gyro, SIM.accel).wxyz).max() < 0.01
    code, out, err = cli("estimate", bag, "-p", "base_frame:=chassis")
    assert (code, out) == (1, "")
    assert "'chassis'" in err and "'imu_link'" in err


@pytest.mark.parametrize(
    ("storage", "little_endian"), [("sqlite3", True), ("mcap", False), ("ros1", True)]
)
def test_tf_static_is_read_without_rosbags(tmp_path, monkeypatch, storage, little_endian):
    transforms = [
        Transform("p" * length, "c" * (9 - length), (0.5, -0.5, 0.1, 0.7), (1.0, 2.0, length))
        for length in range(1, 9)
    ]
    entries = [*ENTRIES[:2], ("/tf_static", START, transforms)]
    bag = write_bag(tmp_path / "bag", entries, storage, little_endian=little_endian)
    typestore.cache_clear()
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    with open_recording(bag, Choices(), pytest.fail) as recording:
        assert recording.transforms() == transforms


def test_progress_follows_the_messages_read(tmp_path, monkeypatch):
    monkeypatch.setattr("quat_attitude.recordings.bags.sqlite.BATCH", 50)
    with open_recording(write_bag(tmp_path / "bag", ENTRIES, "sqlite3"), Choices(), print) as bag:
        shares = [bag.progress() for _ in bag.samples()]
    assert_allclose(shares, np.linspace(0, 1, len(shares)), atol=0.1)
