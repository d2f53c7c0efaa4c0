"""The ways in which a sensor's axes can be exchanged and reversed."""

from itertools import permutations, product

import numpy as np

# All 48, those nearest to the identity first.
ARRANGEMENTS = np.array(
    sorted(
        (
            np.eye(3)[list(order)] * signs
            for order in permutations(range(3))
            for signs in product((1, -1), repeat=3)
        ),
        key=lambda matrix: (-np.sum(np.diag(matrix) == 1), -np.abs(np.diag(matrix)).sum()),
    )
)
# A field and its opposite move alike, so half of them serve a magnetometer.
TURNS = ARRANGEMENTS[np.linalg.det(ARRANGEMENTS) > 0]
