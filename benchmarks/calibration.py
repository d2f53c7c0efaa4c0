"""Walks with raw sensors: as they come, calibrated, and calibrated after miswiring them."""

import logging
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from evaluation import scoring
from evaluation.trials import load_trials
from quat_attitude import estimate
from quat_attitude.recordings.calibrating import calibrate_recordings
from quat_attitude.recordings.parameter_file import read_parameter_file
from quat_attitude.recordings.recording import Choices
from quat_attitude.simulation.faults import Fault, chain, scaled
from quat_attitude.simulation.trial import Trial

from .report import check, print_table
from .sensor_faults import MPU_9250_AXES, XY_EXCHANGED

_SETTLING = 30.0  # s
_TESLA = 1e-6  # the walks are in µT, and so are the tables, whose header says so

Wiring = tuple[Fault, Fault]  # of gyro and magnetometer
_AS_IT_IS = chain(), chain()
_MISWIRED = chain(XY_EXCHANGED, scaled(2)), MPU_9250_AXES


def _calibrated(day: Path, wiring: Wiring) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        tables = [Path(scratch, name) for name in ("waved.csv", "poses.csv")]
        for table in tables:
            header, *lines = (day / table.name).read_text().splitlines()
            rows = np.loadtxt(lines, delimiter=",")
            for columns, fault in zip((slice(1, 4), slice(7, 10)), wiring, strict=True):
                rows[:, columns] = fault(rows[:, 0], rows[:, columns])
            np.savetxt(table, rows, "%.5f", ",", header=header, comments="")
        output = Path(scratch, "calibration.yaml")
        _, written = calibrate_recordings(
            tables,
            Choices(),
            given=None,
            output=output,
            figure=None,
            hemisphere="",
            warn=print,
            report_progress=lambda share: None,
        )
        return read_parameter_file(output, print) if written else {}


def _error(walk: Trial, wiring: Wiring, settings: dict[str, Any]) -> float:
    walk = walk.spoil(gyro=wiring[0], mag=chain(scaled(_TESLA), wiring[1]))
    wxyz = estimate(walk.t, walk.gyro, walk.accel, walk.mag, **settings).wxyz
    return scoring.total(walk.scored_after(_SETTLING).error(wxyz))


def main(folder: Path) -> bool:
    """`folder` has a folder for each day, with waved.csv, poses.csv and walk_*.npz."""
    logging.disable()
    days = sorted(path.parent for path in folder.glob("**/waved.csv"))
    if not days:
        raise SystemExit(f"no waved.csv under {folder}; docs/benchmarks.md describes the format")
    errors, seconds = {}, []
    for day in days:
        began = time.process_time()
        plain, mended = _calibrated(day, _AS_IT_IS), _calibrated(day, _MISWIRED)
        seconds.append((time.process_time() - began) / 2)
        cases = (_AS_IT_IS, dict[str, Any]()), (_AS_IT_IS, plain), (_MISWIRED, mended)
        for walk in load_trials(day):
            errors[f"{day.name}/{walk.name}"] = [_error(walk, *case) for case in cases]
    names = "no calibration step", "calibrated", "miswired and calibrated"
    print(f"The whole angle after the first {_SETTLING:g} s, root mean square, in degrees\n")
    print_table(
        ["Walk", *map(str.capitalize, names)],
        [[walk, *(f"{error:.2f}" for error in row)] for walk, row in errors.items()],
    )
    print(f"one calibration took up to {max(seconds):.1f} s of CPU")
    met = []
    for name, column in zip(names, np.array(list(errors.values())).T, strict=True):
        met.append(check(f"{name}, geometric mean", np.exp(np.log(column).mean()), high=5.0))
        met.append(check(f"{name}, worst", column.max(), high=10.0))
    return all(met)
