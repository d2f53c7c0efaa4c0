"""No small input takes much time, memory or disk."""

import shutil
import tarfile
import tracemalloc
import zipfile
from collections import Counter

import numpy as np
import pytest

from quat_attitude.recordings import limits
from quat_attitude.recordings.bags import files, mcap, ros1, sqlite
from quat_attitude.recordings.opening import containers
from quat_attitude.recordings.tables import layout
from quat_attitude.samples import ImuSample, MagSample, Transform
from support.bags import on_topics, write_bag
from support.tables import ACCEL, GYRO, PLAIN, T, assert_read_well, csv, refusal, save

pytest.importorskip("rosbags")
SAMPLES = [
    ImuSample((1000 + row) * 10**7, tuple(gyro), tuple(accel))
    for row, (gyro, accel) in enumerate(zip(GYRO.tolist(), ACCEL.tolist(), strict=True))
]
ROWS = [PLAIN.split(","), *np.column_stack([T, GYRO, ACCEL]).tolist()]


def test_a_bag_that_unpacks_past_the_limit_is_refused(cli, tmp_path, monkeypatch):
    import zstandard

    monkeypatch.setattr(limits, "BAG", limits.BAG._replace(least=4 << 20))
    for name in ("a_0.mcap.zstd", "a_1.mcap.zstd"):
        (tmp_path / name).write_bytes(zstandard.compress(mcap.MAGIC + bytes(3 << 20)))
    assert "unpacks to over 4 MiB, the limit" in refusal(cli("estimate", tmp_path))


def test_a_bag_is_within_the_ratio_even_if_its_readings_never_change(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BAG", limits.BAG._replace(least=0))
    still = [ImuSample(10**9 + row * 10**7, (0, 0, 0), (0, 0, 9.8)) for row in range(3000)]
    assert cli("estimate", write_bag(tmp_path / "a", on_topics(still), "mcap", "FILE"))[0] == 0


def test_unpacking_stops_before_the_disk_is_full(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_LEFT_FREE", 2 * shutil.disk_usage(tmp_path).total)
    bag = write_bag(tmp_path / "a", on_topics(SAMPLES), compression="FILE")
    assert "set TMPDIR" in refusal(cli("estimate", bag))


@pytest.mark.parametrize(
    ("storage", "compression", "limit"),
    [
        ("mcap", "STORAGE", "CHUNK"),
        ("ros1", "LZ4", "CHUNK"),
        ("ros1", "BZ2", "CHUNK"),
        ("sqlite3", "MESSAGE", "IMU_MESSAGE"),
    ],
)
def test_a_part_of_a_bag_has_a_limit_too(cli, tmp_path, monkeypatch, storage, compression, limit):
    bag = write_bag(tmp_path / "a.bag", on_topics(SAMPLES), storage, compression)
    monkeypatch.setattr(limits, limit, limits.CHUNK._replace(most=100))
    assert "the limit for its size" in refusal(cli("estimate", bag))


@pytest.mark.parametrize("storage", ["mcap", "ros1", "sqlite3"])
def test_the_passes_through_a_bag_do_not_grow_with_its_topics(cli, tmp_path, monkeypatch, storage):
    passes = Counter()
    for kind in (mcap.McapStorage, ros1.Ros1Storage, sqlite.SqliteStorage):

        def counted(self, sinks, scan=kind.scan):
            passes[self.path.stem] += 1
            return scan(self, sinks)

        monkeypatch.setattr(kind, "scan", counted)
    for name, count in (("few", 2), ("many", 40)):
        entries = []
        for robot in range(count):
            entries += [(f"/r{robot}/tf_static", 1, Transform("a", "b", (1, 0, 0, 0)))]
            for s in SAMPLES[:5]:
                entries += [
                    (f"/r{robot}/gyro", s.stamp, s._replace(accel=(0, 0, 0))),
                    (f"/r{robot}/accel", s.stamp, s._replace(gyro=(0, 0, 0))),
                    (f"/r{robot}/mag", s.stamp, MagSample(s.stamp, (0, 0, 0))),
                ]
        bag = write_bag(
            tmp_path / f"{name}.bag" if storage == "ros1" else tmp_path / name, entries, storage
        )
        assert "acceleration from /r1/accel" in cli("estimate", bag, "--topic", "/r1/gyro")[2]
        assert "--topic: /r0/gyro, /r1/gyro" in refusal(cli("estimate", bag))
    assert passes["many"] == passes["few"] > 0


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_table_at_its_limits_is_read_and_one_past_them_is_not(cli, tmp_path, ending):
    def run(lines_above, longest):
        header, first, rest = csv(f"{PLAIN},note", T, GYRO, ACCEL).split("\n", 2)
        text = "# a remark\n" * lines_above + f"{header}\n{first + ',':x<{longest}}\n{rest}"
        return cli("estimate", save(tmp_path, text.replace("\n", ending)))

    assert_read_well(run(layout.MAX_PREAMBLE, layout.MAX_LINE))
    assert "first 201 lines" in refusal(run(layout.MAX_PREAMBLE + 1, layout.MAX_LINE))
    assert "characters" in refusal(run(layout.MAX_PREAMBLE, layout.MAX_LINE + 1))


def test_the_folders_of_a_tar_are_no_files(cli, tmp_path):
    def run(files):
        with tarfile.open(tmp_path / "a.tar", "w") as archive:
            archive.add(tmp_path, "run", recursive=False)
            archive.add(save(tmp_path, csv(PLAIN, T, GYRO, ACCEL)), "run/imu.csv")
            for number in range(files - 1):
                archive.addfile(tarfile.TarInfo(f"run/{number}.png"))
        return cli("estimate", tmp_path / "a.tar")

    assert_read_well(run(containers.MAX_MEMBERS))
    assert "over 1000 files" in refusal(run(containers.MAX_MEMBERS + 1))


def workbook(path, rows=ROWS, start=1, formatted=()):
    book = pytest.importorskip("openpyxl").Workbook()
    for number, row in enumerate(rows, start):
        for column, value in enumerate(row, 1):
            book.active.cell(number, column, value)
    for cell in formatted:
        book.active[cell].number_format = "0.00"
    book.save(path)
    return path


@pytest.mark.parametrize("start", [1, 5000])
@pytest.mark.parametrize("cell", ["XFD1", "XFD100", "A1048576", "XFD1048576"])
def test_empty_cells_of_a_workbook_are_no_data(cli, tmp_path, cell, start):
    assert_read_well(cli("estimate", workbook(tmp_path / "a.xlsx", start=start, formatted=[cell])))


@pytest.mark.parametrize("separator", ",;\t")
def test_nor_are_they_once_it_is_saved_as_text(cli, tmp_path, separator):
    text = csv(PLAIN, T, GYRO, ACCEL).replace("\n", "," * 16377 + "\n").replace(",", separator)
    assert_read_well(cli("estimate", save(tmp_path, text)))


def with_xml(path, part, before, xml):
    """The workbook with more XML in one of its parts."""
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert before in parts[part]
    parts[part] = parts[part].replace(before, xml + before, 1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


SHEET, END = "xl/worksheets/sheet1.xml", b"</sheetData>"


@pytest.mark.parametrize(
    ("part", "before", "xml"),
    [
        (SHEET, END, b"<row>" + b"<c/>" * 100_000 + b"</row>"),
        (SHEET, END, b'<row r="2000000000"><c r="A2000000000" s="0"/></row>'),
        ("xl/styles.xml", b"</fonts>", b"<font/>" * 100_000),
    ],
    ids=["cells", "rows", "fonts"],
)
def test_a_workbooks_memory_does_not_grow_with_its_xml(cli, tmp_path, part, before, xml):
    cli("estimate", workbook(tmp_path / "plain.xlsx"))  # for its imports
    path = with_xml(workbook(tmp_path / "a.xlsx"), part, before, xml)
    tracemalloc.start()
    result, (_, peak) = cli("estimate", path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_read_well(result)
    assert peak < 8 << 20


@pytest.mark.parametrize(
    ("before", "xml", "words"),
    [
        (END, b"<a>" * 100 + b"</a>" * 100, "nested too deeply"),
        (END, b'<a b="' + b"c" * (2 << 20) + b'"/>', "too long"),
        (END, b"c" * (2 << 20), "too long"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]>', "document type"),
        (END, b"<row>" + b"<c><v>1</v></c>" * 70_000 + b"</row>", "a line of over"),
    ],
    ids=["depth", "tag", "text", "entities", "row"],
)
def test_what_no_workbook_holds_is_refused(cli, tmp_path, before, xml, words):
    path = with_xml(workbook(tmp_path / "a.xlsx"), SHEET, before, xml)
    assert words in refusal(cli("estimate", path))
