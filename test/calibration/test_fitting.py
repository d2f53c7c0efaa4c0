"""The fit, on simulated sensors whose errors are known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from evaluation.trials import load_trials
from quat_attitude.calibration import model
from quat_attitude.calibration.fitting import calibrate
from quat_attitude.calibration.search import ARRANGEMENTS
from quat_attitude.calibration.windows import Stretch, cut
from support.faulty import CHEAP, GOOD, MPU_9250, Errors, circled, left, posed, record, still, waved

SOUTHERN_FIELD = (0.0, 24e-6, 50e-6)
IDENTITY = np.eye(3)


def miswired(gyro=IDENTITY, mag=IDENTITY):
    return {
        "gyro": Errors(gyro @ CHEAP["gyro"].response, gyro @ CHEAP["gyro"].bias),
        "accel": CHEAP["accel"],
        "mag": Errors(mag @ CHEAP["mag"].response, CHEAP["mag"].bias),
    }


def assert_mended(found, errors, **tolerances):
    """Each sensor's tolerances are those of the matrix and of the bias."""
    for sensor, (of_matrix, of_bias) in tolerances.items():
        matrix, bias = left(found.corrections.get(sensor), errors[sensor])
        assert matrix == pytest.approx(IDENTITY, abs=of_matrix), sensor
        assert bias == pytest.approx(np.zeros(3), abs=of_bias), sensor


def test_poses_and_waving_on_unrelated_clocks_give_every_error():
    late = record(waved, 20, rate=400, **CHEAP)
    late = late._replace(t=late.t + 1e6, mag_t=late.mag_t + 1e6)
    found = calibrate([late, record(posed, **CHEAP)])
    assert_mended(found, CHEAP, gyro=(0.005, 5e-4), accel=(0.002, 0.01), mag=(0.01, 0.3e-6))
    assert np.median(found.after.field.values) < 2 < 100 < np.median(found.before.field.values)


@pytest.mark.parametrize(
    ("gyro", "mag", "options"),
    [
        (ARRANGEMENTS[1] * 2, MPU_9250, {"rate": 10}),
        (ARRANGEMENTS[17] / 16, ARRANGEMENTS[2], {"rate": 1000, "mag_rate": 5}),
        (ARRANGEMENTS[30] * 57.3, ARRANGEMENTS[45], {"mag_lag": 0.2, "mag_rate": 20}),
        (ARRANGEMENTS[47] * 939, IDENTITY, {}),
    ],
)
def test_axes_and_ranges_are_found_without_any_rest(gyro, mag, options):
    errors = miswired(gyro, mag)
    found = calibrate([record(waved, **errors, **options)])
    assert found.gyro_certain and found.mag_certain
    assert_mended(found, errors, gyro=(0.015, 0.01), mag=(0.015, 0.5e-6))
    assert found.mag_lag == pytest.approx(options.get("mag_lag", 0), abs=0.01)


def test_counts_with_a_large_bias_and_no_magnetometer():
    errors = {
        "gyro": Errors(ARRANGEMENTS[20] * 7506, (2600, -2000, 2400)),
        "accel": Errors(np.diag([16700, 16100, 16500]) / 9.81, (500, -300, 700)),
    }
    found = calibrate([record(posed, mag=None, **errors)])
    assert_mended(found, errors, gyro=(0.01, 5e-4), accel=(0.003, 0.01))
    assert "mag" not in found.corrections


def test_holes_spikes_and_a_passing_magnet_cost_little():
    t, gyro, accel, _, mag = record(waved, 60, **CHEAP)
    mag[1200:2000] += np.outer(np.sin(t[:800]), [40e-6, -20e-6, 30e-6])
    gyro[::41], accel[::53], mag[::2] = np.nan, np.inf, np.nan
    gyro[[500, 2500, 4500], 0], mag[301::400, 1] = 35.0, 4e-3
    rows = t % 11 > 1
    found = calibrate([Stretch(t[rows], gyro[rows], accel[rows], t, mag)])
    assert_mended(found, CHEAP, gyro=(0.015, 0.01), mag=(0.015, 0.5e-6))


def test_a_gyro_that_clips_is_not_taken_for_one_that_reads_low():
    t, gyro, *others = record(lambda t: waved(1.2 * t + 2.5 * np.sin(t / 3)))
    assert (np.abs(gyro) > 4.36).any(axis=1).mean() > 0.02
    assert "gyro" not in calibrate([Stretch(t, gyro.clip(-4.36, 4.36), *others)]).corrections


@pytest.mark.parametrize("motion", [waved, posed, circled, still])
def test_a_good_sensor_is_left_as_it_is(motion):
    assert calibrate([record(motion, earth=SOUTHERN_FIELD)]).corrections == {}


def test_separate_still_poses_give_the_biases():
    def lying(pose):
        return lambda t: (Rotation.concatenate([pose] * len(t)), np.zeros((len(t), 3)))

    poses = Rotation.random(12, 1)
    found = calibrate([record(lying(poses[i]), 3, seed=i, **CHEAP) for i in range(12)])
    assert_mended(found, CHEAP, gyro=(0.031, 5e-4), accel=(0.003, 0.02), mag=(0.1, 2e-6))
    assert (found.corrections["gyro"].matrix == IDENTITY).all()


def test_circles_show_the_level_offset_and_one_scale_and_no_more():
    errors = {
        "gyro": Errors(np.diag([1.0, 1.0, 1.05]), (0.02, -0.03, 0.04)),
        "accel": CHEAP["accel"],
        "mag": Errors(bias=(30e-6, -45e-6, 20e-6)),
    }
    found = calibrate([record(circled, 60, **errors)])
    assert_mended(found, errors, gyro=(0.02, 1e-3))
    assert found.corrections["mag"].bias == pytest.approx([30e-6, -45e-6, 0], abs=1.5e-6)
    assert found.unseen["mag offset"] == pytest.approx([0, 0, 1], abs=0.01)
    assert "accel" not in found.corrections
    assert not found.gyro_certain and not found.gyro_rearranged


def test_circles_do_not_guess_the_magnetometers_axes():
    found = calibrate([record(circled, mag=Errors(MPU_9250, (30e-6, 0, 0)))])
    assert found.mag_rearranged and not found.mag_certain
    assert (found.corrections["mag"].matrix == IDENTITY).all()
    assert "gyro" not in found.corrections


def hovering(seed, turn, sway, gyro=GOOD):
    """A multicopter: its force follows its thrust, and its motors disturb the field."""
    random = np.random.default_rng(seed)

    def waves(t, low, high):
        hertz, phases = random.uniform(low, high, (8, 1, 3)), random.uniform(0, 7, (8, 1, 3))
        return np.sin(2 * np.pi * hertz * t[:, None] + phases).sum(axis=0) / 2

    grid = np.arange(-1, 32, 0.005)
    angles = sway * np.clip(grid - 6, 0, 1)[:, None] * waves(grid, 0.3, 1.5)
    angles[:, 0] = turn * np.clip((grid - 8) / (turn / 25), 0, 1)

    def motion(t):
        now = np.transpose([np.interp(t, grid, column) for column in angles.T])
        return Rotation.from_euler("ZYX", now, degrees=True), np.zeros((len(t), 3))

    stretch = record(motion, 30, gyro=gyro, seed=seed)
    flying = (stretch.t > 6)[:, None]
    thrust = np.array([0, 0, 9.81]) + random.normal(0, 0.03 + 0.4 * flying, stretch.accel.shape)
    return stretch._replace(
        accel=thrust, mag=stretch.mag + 1e-6 * flying * waves(stretch.t, 0.05, 1)
    )


@pytest.mark.parametrize(("seed", "turn", "sway"), [(0, 90, 3), (1, 20, 6), (2, 450, 2)])
def test_a_multicopters_good_sensors_are_left_as_they_are(seed, turn, sway):
    assert calibrate([hovering(seed, turn, sway)]).corrections == {}


def test_a_multicopters_gyro_in_degrees_is_found_by_the_field():
    found = calibrate([hovering(0, 450, 3, Errors(np.degrees(IDENTITY)))])
    assert np.degrees(found.corrections["gyro"].matrix) == pytest.approx(IDENTITY, abs=0.01)


@pytest.mark.parametrize("name", ["copter_flow", "plane_px4_b"])
def test_a_real_flight_gives_no_tilt_scale_and_no_vertical_offset(data, name):
    arrays = np.load(data / f"outdoors/{name}.npz")
    flight = {key: arrays[key].astype(float) for key in ("t", "gyr", "acc", "mag")}
    t = flight["t"]
    found = calibrate([Stretch(t, flight["gyr"], flight["acc"], t, flight["mag"])]).corrections
    assert "gyro" not in found or (found["gyro"].matrix[:2] == IDENTITY[:2]).all()
    assert "mag" not in found or np.linalg.norm(found["mag"].bias) < 10


def test_a_steady_turn_is_no_bias():
    assert calibrate([record(lambda t: circled(t + 20), mag=None)]).corrections == {}


def test_a_magnet_beside_a_still_sensor_is_no_offset():
    stretch = record(still)
    stretch.mag[1000:2500] += [40e-6, 0, -20e-6]
    assert calibrate([stretch]).corrections == {}


def test_the_hemisphere_settles_the_sign_of_the_field():
    errors = {"mag": Errors(MPU_9250)}
    stretch = record(waved, 20, earth=SOUTHERN_FIELD, **errors)
    assert_mended(calibrate([stretch], hemisphere="south"), errors, mag=(0.015, 0.5e-6))
    assert calibrate([stretch]).corrections["mag"].matrix == pytest.approx(-MPU_9250, abs=0.015)


def test_what_cannot_be_calibrated_is_refused():
    with pytest.raises(ValueError, match="needs 6 s"):
        calibrate([record(waved, 3)])
    with pytest.raises(ValueError, match="cannot be rad/s"):
        calibrate([record(circled, 20, gyro=Errors(IDENTITY * 939), mag=None)])
    stretch = record(waved, 20)
    linear = stretch.accel - waved(stretch.t)[0].inv().apply([0, 0, 9.80665])
    with pytest.raises(ValueError, match="does not include gravity"):
        calibrate([stretch._replace(accel=linear)])


@pytest.mark.parametrize("signs", [(-1, 1, -1), (1, -1, -1)])
def test_a_vehicle_that_hardly_tilts_gets_no_impossible_gyro(signs):
    def driven(t):
        angles = [0.03 * t + 0.1 * np.sin(1.3 * t), 0.03 * np.sin(0.2 * t), 0.12 * np.sin(0.7 * t)]
        return Rotation.from_euler("ZYX", np.transpose(angles)), np.zeros((len(t), 3))

    gyro = Errors(np.degrees(np.diag(signs)), (-1, 1, -0.5))
    stretch = record(driven, 60, rate=10, gyro=gyro, mag=None)
    shaken = stretch.accel + np.random.default_rng(0).normal(0, 0.3, stretch.accel.shape)
    try:
        assert calibrate([stretch._replace(accel=shaken)]).corrections == {}
    except ValueError as error:
        assert "no real sensor" in str(error) and "a full turn about each axis" in str(error)


@pytest.mark.parametrize(
    ("motion", "bias", "kept"), [(waved, 0.1, 0), (waved, 0.3, 1), (posed, 0.1, 1)]
)
def test_a_small_accelerometer_bias_is_taken_only_from_poses(motion, bias, kept):
    found = calibrate([record(motion, accel=Errors(bias=(bias, -bias, bias)), mag=None)])
    assert ("accel" in found.corrections) == kept


def test_a_small_offset_is_found_in_an_even_field():
    errors = {"mag": Errors(bias=(2e-6, -1e-6, 1e-6))}
    assert_mended(calibrate([record(waved, **errors)]), errors, mag=(0.01, 0.3e-6))


def test_the_derivatives_are_those_of_the_residuals():
    def on_the_spot(t):
        return waved(t)[0], np.zeros((len(t), 3))

    windows = cut([record(on_the_spot, 8.1, mag=Errors(IDENTITY / 47e-6))])
    found = model.agreement(windows, windows.valid, model.UNCHANGED, derive=True)
    for step in 1e-5 * np.eye(model.SIZE):
        moved = model.agreement(windows, windows.valid, model.UNCHANGED + step)
        for name in ("velocity", "field", "rest"):
            old, new = getattr(found, name), getattr(moved, name)
            foreseen, change = old.jacobian @ step, new.residual - old.residual
            assert np.linalg.norm(change - foreseen) < 0.15 * np.linalg.norm(change) + 5e-5


def test_a_drone_that_hardly_rests_gives_its_gyro_bias(data):
    trial = next(trial for trial in load_trials(data) if "MH_03" in trial.name)
    found = calibrate([Stretch(trial.t, trial.gyro, trial.accel, trial.t[:0], trial.gyro[:0])])
    assert np.degrees(np.linalg.norm(found.corrections["gyro"].bias)) == pytest.approx(4.6, abs=0.2)


@pytest.mark.parametrize("name", ["slow_translation", "V1_02", "kitti_10", "Swinging"])
def test_real_motion_that_hides_gravity_does_not_rearrange_a_good_sensor(data, name):
    trial = next(trial for trial in load_trials(data) if name in trial.name)
    mag = np.full_like(trial.gyro, np.nan) if trial.mag is None else trial.mag
    found = calibrate([Stretch(trial.t, trial.gyro, trial.accel, trial.t, mag)])
    for matrix, _ in found.corrections.values():
        assert matrix == pytest.approx(IDENTITY, abs=0.1)


@pytest.mark.parametrize(
    "name", ["16_undisturbed_fast_translation", "21_undisturbed_fast_combined"]
)
def test_what_real_motion_mimics_is_not_corrected(data, name):
    trial = next(trial for trial in load_trials(data) if name in trial.name)
    found = calibrate([Stretch(trial.t, trial.gyro, trial.accel, trial.t, trial.mag)])
    assert list(found.corrections) == ["gyro"]
