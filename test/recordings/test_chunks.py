"""A bag's chunks may be large or wrong, and its other topics say nothing of the IMU's length."""

import struct
import tracemalloc

import pytest

pytest.importorskip("rosbags")

from rosbags import rosbag1, rosbag2

from quat_attitude.estimation import smoothing
from quat_attitude.messages.kinds import IMU
from quat_attitude.recordings import limits, offline
from quat_attitude.recordings.bags import chunks, mcap
from quat_attitude.recordings.bags.types import typestore
from quat_attitude.samples import ImuSample
from support.bags import message
from support.tables import ACCEL, GYRO, assert_read_well, refusal

SAMPLES = [
    ImuSample((1000 + row) * 10**7, tuple(gyro), tuple(accel))
    for row, (gyro, accel) in enumerate(zip(GYRO.tolist(), ACCEL.tolist(), strict=True))
]
PICTURE = "sensor_msgs/msg/Image"
ONE_CHUNK = [("mcap", "ZSTD"), ("mcap", "LZ4"), ("mcap", "NONE"), ("ros1", "LZ4"), ("ros1", "")]


def messages(pictures, ros1=False):
    """`pictures` has the sizes of those that follow some samples. Topic 0 is the IMU's."""
    serialize = typestore(True).serialize_ros1 if ros1 else typestore().serialize_cdr
    for row, sample in enumerate(SAMPLES):
        yield 0, sample.stamp, bytes(serialize(message(sample, ros1), IMU))
        if row in pictures:
            yield 1, sample.stamp, bytes(pictures[row])


def write(folder, storage, compression, pictures, chunk=1 << 40, second=("/camera", PICTURE)):
    path, topics, ros1 = folder / f"a.{storage}", [("/imu", IMU), second], storage == "ros1"
    if storage == "mcap":
        library = pytest.importorskip("mcap.writer")
        with path.open("wb") as file:
            writer = library.Writer(file, chunk, library.CompressionType[compression])
            writer.start()
            channels = [
                writer.register_channel(topic, "cdr", writer.register_schema(kind, "", b""))
                for topic, kind in topics
            ]
            for topic, time, data in messages(pictures):
                writer.add_message(channels[topic], time, data, time)
            writer.finish()
        return path
    writer = rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9)
    writer.chunk_threshold = chunk
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        links = [writer.add_connection(*topic, typestore=typestore(ros1)) for topic in topics]
        for topic, time, data in messages(pictures, ros1):
            writer.write(links[topic], time, data)
    return path


@pytest.mark.parametrize(("storage", "compression"), ONE_CHUNK)
def test_a_large_chunk_is_never_held_in_memory(cli, tmp_path, storage, compression):
    bag = write(tmp_path, storage, compression, {100: 80 << 20})
    tracemalloc.start()
    result, (_, peak) = cli("estimate", bag), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_read_well(result)
    assert peak < 50 << 20


@pytest.mark.parametrize("piece", [7, 100, 1001])
@pytest.mark.parametrize(("storage", "compression"), [*ONE_CHUNK, ("ros1", "BZ2")])
def test_records_may_lie_across_pieces(cli, tmp_path, monkeypatch, storage, compression, piece):
    monkeypatch.setattr(chunks, "PIECE", piece)
    assert_read_well(cli("estimate", write(tmp_path, storage, compression, {5: 3000, 9: 0})))


@pytest.mark.parametrize(("storage", "compression"), ONE_CHUNK)
def test_a_chunk_past_the_limit_is_no_damage(cli, tmp_path, monkeypatch, storage, compression):
    monkeypatch.setattr(limits, "CHUNK", limits.CHUNK._replace(most=1 << 20))
    said = refusal(cli("estimate", write(tmp_path, storage, compression, {100: 1 << 20})))
    assert "1 MiB" in said and "limit" in said and "damage" not in said


@pytest.mark.parametrize(("storage", "compression"), ONE_CHUNK)
def test_a_message_that_is_needed_has_a_limit(cli, tmp_path, monkeypatch, storage, compression):
    monkeypatch.setattr(limits, "MESSAGE", limits.MESSAGE._replace(most=1 << 20))
    bag = write(tmp_path, storage, compression, {100: 9 << 20}, second=("/imu2", IMU))
    assert "larger than the limit of 1 MiB" in refusal(cli("estimate", bag, "--topic", "/imu2"))


@pytest.mark.parametrize("change", [-400, 1, 1 << 50])
def test_the_length_of_a_chunks_records_is_checked(cli, tmp_path, change):
    bag = write(tmp_path, "mcap", "NONE", {}, chunk=40_000)
    data = bytearray(bag.read_bytes())
    with bag.open("rb") as file:
        records = list(mcap.McapStorage(bag, print)._walk(file))
    place = [place for place, kind, _ in records if kind == 6][1] + 41
    struct.pack_into("<Q", data, place, struct.unpack_from("<Q", data, place)[0] + change)
    bag.write_bytes(data)
    code, out, err = cli("estimate", bag)
    assert code == 0 and "damaged" in err
    assert 100 < out.count("\n") < len(SAMPLES)


@pytest.mark.parametrize(("storage", "compression"), [("mcap", "NONE"), ("ros1", ""), ("db3", "")])
def test_smoothing_knows_the_length_from_the_index(
    cli, tmp_path, monkeypatch, storage, compression
):
    monkeypatch.setattr(offline, "_FORECAST_AFTER", (10, 600))
    monkeypatch.setattr("quat_attitude.estimation.batches.BLOCK_ROWS", 20)
    camera_starts_late = dict.fromkeys(range(280, 300), 500_000)
    bag = write(tmp_path, storage, compression, camera_starts_late, chunk=5000)
    monkeypatch.setattr(smoothing, "MAX_SAMPLES", len(SAMPLES))
    assert cli("estimate", bag, "--smooth")[0] == 0
    monkeypatch.setattr(smoothing, "MAX_SAMPLES", 100)
    assert f"not about {len(SAMPLES)} " in refusal(cli("estimate", bag, "--smooth"))
