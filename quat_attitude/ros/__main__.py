"""Starts a player for a launch file: `python -m quat_attitude.ros MODULE ARGUMENT...`."""

import os
import signal
import sys
from importlib import import_module

# Until the player takes the signals over; an interrupted import prints a traceback.
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda *_: os._exit(0))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

sys.exit(import_module(f"{__package__}.{sys.argv.pop(1)}").main())
