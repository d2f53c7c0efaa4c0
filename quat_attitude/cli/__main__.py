"""`python -m quat_attitude.cli`."""

from . import run

run()
