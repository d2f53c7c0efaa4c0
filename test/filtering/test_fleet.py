"""A small part of the fleet. `./dev bench fleet` runs the whole, beside VQF."""

import pytest

from evaluation.cases import fleet


@pytest.mark.parametrize("first", [0, 10, 20])
def test_of_ten_random_machines_at_most_one_goes_wrong(first):
    verdicts = {number: fleet.judge(fleet.machine(number)) for number in range(first, first + 10)}
    wrong = {number: v for number, v in verdicts.items() if v.silent or v.hurt or v.alarm}
    assert len(wrong) <= 1, wrong
