import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.sensors import record

T = np.arange(5.0)
NAN = np.nan


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (faults.chain(), [1, 2, 3, 4, 5]),
        (faults.chain(faults.offset(1), faults.scaled(2)), [4, 6, 8, 10, 12]),
        (faults.during(1, 3, faults.reads(0)), [1, 0, 0, 4, 5]),
        (faults.clipped(3), [1, 2, 3, 3, 3]),
        (faults.rounded(1 / 3), [0, 3, 3, 3, 6]),
        (faults.spike(1.5, 9, rows=2), [1, 2, 9, 9, 5]),
        (faults.frozen(1, 4), [1, 2, 2, 2, 5]),
        (faults.frozen(7), [1, 2, 3, 4, 5]),
        (faults.held(2), [1, 1, 3, 3, 5]),
        (faults.sparse(3), [1, NAN, NAN, 4, NAN]),
        (faults.behind(2), [1, 1, 1, 2, 3]),
        (faults.late(0.5), [1, 1.5, 2.5, 3.5, 4.5]),
    ],
)
def test_one_column_or_three_and_the_original_stays(fault, expected):
    column, table = T + 1, np.outer(T + 1, [1, 1, 1])
    assert_allclose(fault(T, column), expected)
    assert_allclose(fault(T, table), np.outer(expected, [1, 1, 1]))
    assert_array_equal([column, *table.T], [T + 1] * 4)


@pytest.mark.parametrize(
    ("fault", "last"),
    [
        (faults.mixed([[0, 1, 0], [0, 0, 1], [2, 0, 0]]), [2, 3, 2]),
        (faults.spike(4, 9, axis=1), [1, 9, 3]),
        (faults.warming([1, 0, 0], 4), [2 - 1 / np.e, 2, 3]),
        (faults.humming([0, 0, 2], 1 / 16), [1, 2, 5]),
        (faults.dead_band(2.5), [1, 2, 3]),
        (faults.dead_band(3.5), [0, 0, 0]),
    ],
)
def test_faults_of_axes(fault, last):
    assert_allclose(fault(T, np.tile([1.0, 2, 3], (5, 1)))[-1], last)


def test_a_gap_takes_the_truth_with_it():
    trial = record(lambda t: moving(t, turning=10), 5, rate=1)
    gapped = trial.with_gap(1, 3)
    assert_array_equal(gapped.t, [0, 3, 4])
    assert_array_equal(gapped.wxyz, trial.wxyz[[0, 3, 4]])
