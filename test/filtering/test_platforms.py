import pytest

from evaluation.cases.judging import judge
from evaluation.cases.platforms import CASES


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    outcome = judge(CASES.make(name))
    assert not outcome.wrong, outcome
