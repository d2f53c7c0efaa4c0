"""Readings wherever drivers put them, in whatever order and state they were stored."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("rosbags")

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from quat_attitude import rotation
from quat_attitude.messages import bulk, cdr, contents
from quat_attitude.messages.kinds import IMU, VECTOR
from quat_attitude.recordings.bags import ordering
from quat_attitude.recordings.bags.types import typestore
from quat_attitude.samples import ImuSample, MagSample, Sensor, Transform
from support.bags import message, write_bag
from support.motion import from_degrees, table
from support.tables import ACCEL, GYRO, assert_read_well

ZERO = (0.0, 0.0, 0.0)
SAMPLES = [
    ImuSample((1000 + row) * 10**7, tuple(gyro), tuple(accel), Sensor("imu"))
    for row, (gyro, accel) in enumerate(zip(GYRO.tolist(), ACCEL.tolist(), strict=True))
]


def on(topic, samples=SAMPLES, **changes):
    return [(topic, sample.stamp, sample._replace(**changes)) for sample in samples]


def write_mcap(path, samples, ros1=False, **options):
    mcap = pytest.importorskip("mcap.writer")
    serialize = typestore(True).serialize_ros1 if ros1 else typestore().serialize_cdr
    with path.open("wb") as file:
        writer = mcap.Writer(file, 9000, compression=mcap.CompressionType.NONE, **options)
        writer.start()
        schema = writer.register_schema("sensor_msgs/Imu" if ros1 else IMU, "", b"")
        channel = writer.register_channel("/imu", "ros1" if ros1 else "cdr", schema)
        for s in samples:
            writer.add_message(channel, s.stamp, bytes(serialize(message(s, ros1), IMU)), s.stamp)
        writer.finish()
    return path


def write_own(path, ros1, definition, topics):
    """`topics` give, for each sample and the type store, a message or None."""
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    store.register(get_types_from_msg(definition, "driver/msg/Own"))
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9) as bag:
        for topic, make in topics.items():
            made = [(s.stamp, content) for s in SAMPLES if (content := make(s, store.types))]
            link = bag.add_connection(topic, made[0][1].__msgtype__, typestore=store)
            for stamp, content in made:
                bag.write(link, stamp, serialize(content, link.msgtype))
    return path


@pytest.mark.parametrize("ros1", [False, True])
def test_an_imu_inside_a_drivers_message_takes_the_outer_stamp(cli, tmp_path, ros1):
    def make(sample, types):
        inner = message(sample._replace(stamp=0, sensor=Sensor()), ros1)
        return types["driver/msg/Own"](message(sample, ros1).header, 7, inner)

    definition = "std_msgs/Header header\nuint8 status\nsensor_msgs/Imu imu"
    assert_read_well(cli("estimate", write_own(tmp_path / "a", ros1, definition, {"/own": make})))


@pytest.mark.parametrize("ros1", [False, True])
@pytest.mark.parametrize(
    "others",
    [{}, {"orientation": "geometry_msgs/Quaternion", "angular_velocity_covariance": "float64[9]"}],
)
def test_a_drivers_own_type_with_the_fields_of_an_imu(cli, tmp_path, ros1, others):
    vectors = dict.fromkeys(("linear_acceleration", "angular_velocity"), "geometry_msgs/Vector3")
    fields = {"header": "std_msgs/Header"} | vectors | others

    def make(sample, types):
        imu = message(sample, ros1)
        return types["driver/msg/Own"](*(getattr(imu, name) for name in fields), 25.0)

    definition = "".join(f"{kind} {name}\n" for name, kind in fields.items()) + "float32 heat"
    assert_read_well(cli("estimate", write_own(tmp_path / "a", ros1, definition, {"/own": make})))


@pytest.mark.parametrize("extra", [lambda row: b"\xff", lambda row: bytes(row % 9)])
def test_bytes_after_a_ros1_message_are_ignored(cli, tmp_path, extra):
    store = typestore(True)
    with rosbag1.Writer(tmp_path / "a.bag") as bag:
        imu = bag.add_connection("/imu", IMU, typestore=store)
        vector = bag.add_connection("/rates", VECTOR, typestore=store)
        for row, sample in enumerate(SAMPLES):
            whole = message(sample, ros1=True)
            rates = store.types[VECTOR](whole.header, whole.angular_velocity)
            for link, content in ((imu, whole), (vector, rates)):
                data = bytes(store.serialize_ros1(content, link.msgtype))
                bag.write(link, sample.stamp, data + extra(row))
    assert_read_well(cli("estimate", bag.path))
    assert_read_well(cli("estimate", bag.path, "--topic", "/rates", "--accel-topic", "/imu"))


def test_a_list_of_imus_inside_a_drivers_message(cli, tmp_path):
    def make(sample, types):
        row = SAMPLES.index(sample)
        return row % 5 == 4 and types["driver/msg/Own"]([*map(message, SAMPLES[row - 4 : row + 1])])

    bag = write_own(tmp_path / "a", False, "sensor_msgs/Imu[] samples", {"/own": make})
    assert_read_well(cli("estimate", bag))


def test_plain_vectors_are_listed_with_their_type_and_can_be_chosen(cli, tmp_path):
    def vectors(field):
        return lambda s, types: types[VECTOR](message(s).header, getattr(message(s), field))

    topics = {"/w": vectors("angular_velocity"), "/a": vectors("linear_acceleration")}
    bag = write_own(tmp_path / "a", False, "bool unused", topics)
    assert f"/a ({VECTOR}), /w ({VECTOR})" in cli("estimate", bag)[2]
    assert_read_well(cli("estimate", bag, "--topic", "/w", "--accel-topic", "/a"))


def test_halves_of_one_device_are_joined(cli, tmp_path):
    entries = on("/front/gyro/sample", accel=ZERO) + on("/front/accel/sample", gyro=ZERO)
    assert_read_well(cli("estimate", write_bag(tmp_path / "one", entries)))
    entries += on("/back/gyro/sample", accel=ZERO)
    entries += on("/back/accel/sample", gyro=ZERO, accel=(9.8, 0.0, 0.0))
    bag = write_bag(tmp_path / "two", entries)
    assert cli("estimate", bag)[2].endswith("--topic: /back/gyro/sample, /front/gyro/sample\n")
    assert_read_well(cli("estimate", bag, "--topic", "/front/gyro/sample"))


def test_the_half_without_rates_is_refused_as_the_imu(cli, tmp_path):
    entries = on("/cam/gyro/sample", accel=ZERO) + on("/cam/accel/sample", gyro=ZERO)
    code, _, log = cli(
        "estimate", write_bag(tmp_path / "a", entries), "--topic", "/cam/accel/sample"
    )
    assert code
    assert "with --topic /cam/gyro/sample" in log


def test_halves_whose_stamps_are_from_two_clocks_are_joined_as_they_were_recorded(cli, tmp_path):
    accels = [
        (t, at, s._replace(stamp=s.stamp + 3 * 10**9)) for t, at, s in on("/accel", gyro=ZERO)
    ]
    assert_read_well(cli("estimate", write_bag(tmp_path / "a", on("/gyro", accel=ZERO) + accels)))


def test_an_acceleration_from_elsewhere_is_turned_and_signed(cli, tmp_path):
    turn = from_degrees(90, 0, 30)
    entries = [("/tf_static", 1, Transform("imu", "other", turn)), *on("/imu", accel=(1.0, 2, 3))]
    for s in SAMPLES:
        entries += on(
            "/b", [s], accel=-rotation.rotate_frame(turn, s.accel), sensor=Sensor("other")
        )
    bag = write_bag(tmp_path / "bag", entries)
    assert_read_well(cli("estimate", bag, "--accel-topic", "/b", "--accel-sign", "-1"))


def test_ros1_data_in_mcap(cli, tmp_path):
    assert_read_well(cli("estimate", write_mcap(tmp_path / "a.mcap", SAMPLES, ros1=True)))


@pytest.mark.parametrize("most_held", [20, 1000])
@pytest.mark.parametrize("storage", ["sqlite3", "ros1", "chunks", "loose"])
def test_messages_are_read_by_their_time(cli, tmp_path, monkeypatch, storage, most_held):
    monkeypatch.setattr(ordering, "_MOST_HELD", most_held)
    monkeypatch.setattr(ordering, "_STRIDE", 512)
    mixed = [*SAMPLES[:100:2], *SAMPLES[1:100:2], *SAMPLES[200:], *SAMPLES[100:200]]
    if storage in ("chunks", "loose"):
        bag = write_mcap(tmp_path / "a.mcap", mixed, use_chunking=storage == "chunks")
    else:
        bag = write_bag(tmp_path / "bag", on("/imu", mixed), storage)
    assert_read_well(cli("estimate", bag))


def test_messages_in_order_are_not_held_back():
    places = range(0, 100 << 20, 1 << 20)
    pieces = iter([([(place, b"")], place + (1 << 20)) for place in places])
    batches = ordering.in_batches(pieces, ordering.Horizon(zip(places, places, strict=True)))
    assert next(batches) == [(0, b"")]
    assert len(list(pieces)) == 99


@pytest.mark.parametrize(("row", "chunks"), [(3, True), (150, True), (150, False)])
def test_mcap_checksums_are_checked(cli, tmp_path, row, chunks):
    bag = write_mcap(tmp_path / "a.mcap", SAMPLES, use_chunking=chunks, enable_data_crcs=True)
    assert_read_well(cli("estimate", bag))
    bag.write_bytes(bag.read_bytes().replace(struct.pack("<d", GYRO[row, 0]), struct.pack("<d", 5)))
    _, out, err = cli("estimate", bag)
    assert "checksum" in err
    t = np.rint(table(out)["t"] * 100) - 1000
    assert (row not in t, t[-1]) == (chunks, 299)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
@pytest.mark.parametrize("options", [(), ("-p", "constant_dt:=0.01"), ("--accel-sign", "-1")])
def test_stamps_of_zero_give_way_to_the_times_of_recording(cli, tmp_path, storage, options):
    stamped, zero = (
        cli("estimate", write_bag(tmp_path / name, entries, storage), *options)
        for name, entries in (("stamped", on("/imu")), ("zero", on("/imu", stamp=0)))
    )
    warning, _, summary = zero[2].partition("\n")
    assert (zero[1], summary) == stamped[1:]
    assert "Stamps are zero" in warning


def test_a_clock_that_starts_at_zero_is_kept(cli, tmp_path):
    entries = [("/imu", s.stamp, s._replace(stamp=s.stamp - 10**10)) for s in SAMPLES]
    assert_read_well(result := cli("estimate", write_bag(tmp_path / "bag", entries)))
    assert result[1].splitlines()[1].startswith("0.000000000,")


def test_a_magnetometer_that_reads_zero_is_not_suggested(cli, tmp_path):
    for name, field in (("dead", ZERO), ("live", (2e-5, 0.0, 0.0))):
        entries = on("/imu") + [("/mag", s.stamp, MagSample(s.stamp, field)) for s in SAMPLES]
        err = cli("estimate", write_bag(tmp_path / name, entries))[2]
        assert ("use_mag:=true" in err) == (name == "live")


numbers = st.floats(allow_nan=False)
vectors = st.tuples(numbers, numbers, numbers)
readings = st.tuples(
    st.integers(0, 2 * 10**18), vectors, vectors, st.none() | st.just((0.5, 0.1, -0.7, 0.5))
)


@given(st.lists(readings, min_size=1, max_size=5), st.text("abc", max_size=9), st.booleans())
def test_reading_in_bulk_equals_reading_one_by_one(rows, frame, ros1):
    samples = [ImuSample(t, gyro, accel, Sensor(frame), q) for t, gyro, accel, q in rows]
    serialize = typestore(True).serialize_ros1
    data = [
        bytes(serialize(message(s, True), IMU)) if ros1 else contents.raw_message(s)
        for s in samples
    ]
    times, read = range(len(data)), cdr.read_ros1_imu if ros1 else cdr.read_imu
    batch, expected = bulk.read_imus(data, times, ros1), list(map(read, data, times))
    assert list(batch.samples()) == [batch.sample(row) for row in times] == expected


@pytest.mark.parametrize(
    "other", [Sensor("imv"), Sensor("imu", (-1.0,) * 9), Sensor("longer_name")]
)
def test_messages_that_differ_are_not_read_in_bulk(other):
    data = [contents.raw_message(s) for s in (SAMPLES[0], SAMPLES[1]._replace(sensor=other))]
    assert bulk.read_imus(data, [0, 1], False) is None
