"""Compressed files, archives, workbooks, and files that cannot be read at all."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from quat_attitude.recordings import limits
from support.motion import quaternions
from support.tables import ACCEL, GYRO, PLAIN, T, assert_read_well, csv, refusal, save

CLEAN = csv(PLAIN, T, GYRO, ACCEL).encode()
FILES = {"Gyroscope.csv": csv("t,x,y,z", T, GYRO), "Accelerometer.csv": csv("t,x,y,z", T, ACCEL)}
JUNK = np.random.default_rng(0).bytes(4000)


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(("module", "name"), [(gzip, "a.csv.gz"), (bz2, "a.bz2"), (lzma, "a.csv")])
def test_a_compressed_file(cli, tmp_path, module, name):
    (tmp_path / name).write_bytes(module.compress(CLEAN))
    assert_read_well(cli("estimate", tmp_path / name))


def test_a_folder_of_compressed_files(cli, tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress(text.encode()))
    assert_read_well(cli("estimate", tmp_path))


def test_a_compressed_file_cut_short_gives_its_start(cli, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(CLEAN)[:-3000])
    _, out, err = cli("estimate", tmp_path / "a.gz")
    assert 200 < len(quaternions(out)) < 300
    assert "a.gz is cut short" in err


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_of_a_folder(cli, tmp_path, kind):
    for name in ("walk", "__MACOSX"):
        (tmp_path / "in" / name).mkdir(parents=True)
        save(tmp_path / "in" / name, FILES)
    (tmp_path / "in" / "README.txt").write_text("A walk.")
    assert_read_well(cli("estimate", shutil.make_archive(tmp_path / "a", kind, tmp_path / "in")))


def test_an_archive_of_a_bag(cli, tmp_path):
    pytest.importorskip("rosbags")
    cli("simulate", "-o", tmp_path / "bag", "--duration", 1)
    archive = shutil.make_archive(tmp_path / "a", "zip", tmp_path, "bag")
    assert cli("estimate", archive) == cli("estimate", tmp_path / "bag")


def test_members_stay_in_the_temporary_folder_and_the_archive_is_kept(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.csv", "w") as archive:
        archive.writestr("../../../imu.csv", CLEAN)
    assert_read_well(cli("estimate", tmp_path / "a.csv"))
    assert "never overwritten" in cli("estimate", tmp_path / "a.csv", "-o", tmp_path / "a.csv")[2]


def test_too_much_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE", limits.ARCHIVE._replace(most=1 << 20))
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0" * (2 << 20)))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"0" * (2 << 20))
    for name in ("a.gz", "a.zip"):
        assert "unpacks to over 1 MiB" in refusal(cli("estimate", tmp_path / name))


@pytest.mark.parametrize("form", ["cells", "dates", "one column", "a sheet for each sensor"])
def test_a_workbook(cli, tmp_path, form):
    book = pytest.importorskip("openpyxl").Workbook()
    rows = [PLAIN.split(","), *np.column_stack([T, GYRO, ACCEL]).tolist()]
    for row in rows[1:] if form == "dates" else ():
        row[0] = datetime(2025, 3, 4) + timedelta(seconds=row[0])
    sheets = {
        "Data": [[line] for line in CLEAN.decode().splitlines()] if form == "one column" else rows
    }
    if form == "a sheet for each sensor":
        sheets = {name[:-4]: [r.split(",") for r in text.split()] for name, text in FILES.items()}
    book.active.append(["Notes"])
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_read_well(cli("estimate", tmp_path / "a.xlsx"))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"ULog\x01\x12\x35\x01", "ulog2csv"),
        (b"\xa3\x95\x80\x80\x59FMT", "mavlogdump.py"),
        (b"FMT, 128, 89, FMT, BBnNZ\n", "mavlogdump.py"),
        (b"H Product:Blackbox flight data recorder\n", "blackbox_decode"),
        (b"\xd0\xcf\x11\xe0", ".xlsx"),
        (b'[{"sensor": "Gyroscope",\n "x": 1}', "JSON"),
        (b"PK\x03\x04", "cannot unpack"),
        (b"\x1f\x8b\x08\0", "cannot unpack"),
        (b"", "binary"),
    ],
)
def test_what_cannot_be_read_is_named_and_never_shown(cli, tmp_path, start, words):
    (tmp_path / "log").write_bytes(start + JUNK)
    err = refusal(cli("estimate", tmp_path / "log"))
    assert words in err
    assert err.isascii() and "--column" not in err
