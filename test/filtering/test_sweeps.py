import pytest

from evaluation.cases.judging import judge
from evaluation.cases.sweeps import CASES


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", CASES)
def test_an_event_at_several_sizes(name, seed):
    outcome = judge(CASES.make(name, seed))
    assert not outcome.wrong, outcome
