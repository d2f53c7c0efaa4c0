"""Many loggers repeat a slow sensor's last reading in every row, until the next one comes."""

from collections.abc import Iterable, Iterator

from ...aids import INPUT_OF
from ...samples import SECOND, AidSample

# Just over the period of the slowest receiver. A reading that stays for longer counts again, since
# the body may stand, or the sensor may be frozen.
_LONGEST_HOLD = 22 * SECOND // 10


class HeldReadings:
    def __init__(self) -> None:
        # For each type of sample: its latest reading, the row in which that was last seen, and
        # the stamp at which it last counted.
        self._latest: dict[type, tuple[object, int, int]] = {}

    def new_among(self, samples: Iterable[AidSample], imu_row: int) -> Iterator[AidSample]:
        for sample in samples:
            reading_of = INPUT_OF[type(sample)].held_part
            if not reading_of:
                yield sample
                continue
            reading = reading_of(sample)
            before, row, counted = self._latest.get(type(sample), (None, 0, 0))
            repeats = reading == before and imu_row <= row + 1
            is_held = repeats and 0 <= sample.stamp - counted < _LONGEST_HOLD
            self._latest[type(sample)] = (reading, imu_row, counted if is_held else sample.stamp)
            if not is_held:
                yield sample
