import pytest

from evaluation.cases.ground_robots import CASES
from evaluation.cases.judging import judge


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    outcome = judge(CASES.make(name))
    assert not outcome.wrong, outcome
