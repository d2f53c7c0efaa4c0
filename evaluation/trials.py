"""Real recordings with true orientation."""

from pathlib import Path

import numpy as np

from quat_attitude.simulation.trial import Trial


def load_trials(folder: Path) -> list[Trial]:
    """Read `DATASET_*.npz` files with t, gyr, acc, ref (wxyz), mask, and perhaps mag and speed."""
    paths = sorted(folder.glob("*.npz")) or sorted(folder.glob("trials/*.npz"))
    if not paths:
        raise SystemExit(f"no .npz trials in {folder}; docs/benchmarks.md describes the format")
    trials = []
    for path in paths:
        with np.load(path) as file:
            data = {
                key: np.ascontiguousarray(file[key], dtype=np.float64)
                for key in file.files
                if key in ("t", "gyr", "acc", "mag", "ref", "mask", "speed")
            }
        scored = (data["mask"] > 0) & np.isfinite(data["ref"]).all(axis=1)
        readings = data["t"], data["gyr"], data["acc"], data.get("mag")
        trials.append(Trial(*readings, data["ref"], scored, data.get("speed"), name=path.stem))
    return trials


def data_set(trial: Trial) -> str:
    return trial.name.split("_")[0]
