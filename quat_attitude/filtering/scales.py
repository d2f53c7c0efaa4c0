"""The two numbers that several parts of the filter must agree on."""

from math import pi

# The memory of the state MANOEUVRE, in seconds: for so long a push, a turn or a swing lasts.
MANOEUVRE_SECONDS = 2.5
UNKNOWN_VARIANCE = pi**2 / 3  # of an angle that could be anything
