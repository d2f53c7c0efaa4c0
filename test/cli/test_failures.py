"""A full disk, and names that are not UTF-8."""

import os
import resource
import subprocess
import sys

import pytest

from support.tables import ACCEL, GYRO, PLAIN, T, assert_read_well, csv, save

pytest.importorskip("rosbags")


def with_little_room(folder, *words, stdout=subprocess.DEVNULL):
    """The one line of the error, where no file can grow past 20 kB."""
    done = subprocess.run(
        [sys.executable, "-Bu", "-m", "quat_attitude.cli", *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(folder)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    "words",
    [
        *(f"estimate imu.csv -o old{ending}" for ending in (".csv", ".tum", ".mcap", ".db3")),
        "estimate imu.csv --plot old.png",
        "simulate --duration 20 -o old.db3",
    ],
)
def test_a_full_disk_leaves_the_earlier_file(tmp_path, words):
    import matplotlib.font_manager  # noqa: F401 - it writes a cache when it is first used

    save(tmp_path, csv(PLAIN, T, GYRO, ACCEL))
    earlier = tmp_path / words.split()[-1]
    earlier.write_text("earlier")
    assert "the disk seems full" in with_little_room(tmp_path, *words.split())
    assert earlier.read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"imu.csv", earlier.name}


def test_a_full_disk_under_a_bag_folder_or_standard_output(tmp_path):
    table = save(tmp_path, csv(PLAIN, T, GYRO, ACCEL))
    assert "the disk seems full" in with_little_room(tmp_path, "estimate", table, "-o", "bag")
    assert list(tmp_path.iterdir()) == [table]
    with (tmp_path / "out").open("w") as file:
        assert "the disk seems full" in with_little_room(tmp_path, "estimate", table, stdout=file)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [os.fsdecode(b"M\xe4rz"), "三月\x01"], ids=["latin-1", "glyphs"])
def test_any_name_can_be_read_written_and_drawn(cli, tmp_path, name):
    (folder := tmp_path / name).mkdir()
    table = save(folder, csv(PLAIN, T + 1, GYRO, ACCEL)).rename(folder / f"{name}.csv")
    assert_read_well(cli("estimate", table, "--plot", folder / f"{name}.svg"))
    assert ("März" in (folder / f"{name}.svg").read_text()) == name.startswith("M")
    for ending in (".db3", ".mcap", ""):
        assert cli("estimate", table, "-o", folder / f"{name}{ending}")[0] == 0
        assert_read_well(cli("estimate", folder / f"{name}{ending}"))
