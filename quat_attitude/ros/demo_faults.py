"""The faults that demo.launch.py can show: one for each way that the status can look."""

from ..simulation import faults

DEMO_SECONDS = 3600
# The sensor works for this long, then faulty for as long, and so on.
SPELL_SECONDS = 10
STOPPED = "stopped"

_STARTS = range(SPELL_SECONDS, DEMO_SECONDS, 2 * SPELL_SECONDS)
_FROZEN = faults.chain(*(faults.frozen(start, start + SPELL_SECONDS) for start in _STARTS))
# By name, what each fault does to the readings.
FAULTS: dict[str, dict[str, faults.Fault]] = {
    "gyro_frozen": {"gyro": _FROZEN},
    "accel_frozen": {"accel": _FROZEN},
    STOPPED: {},
}
