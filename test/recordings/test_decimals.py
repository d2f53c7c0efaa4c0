from decimal import Decimal

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from quat_attitude.recordings.results.decimals import fixed_point, lines


@given(st.lists(st.integers(1 - 2**63, 2**63 - 1), min_size=1), st.sampled_from([9, 12]))
def test_every_digit_is_exact(counts, places):
    column = fixed_point(np.array(counts), places, ",")
    expected = [f"{Decimal(count).scaleb(-places):f}" for count in counts]
    assert lines(column, column) == "".join(f"{text},{text}\n" for text in expected)
