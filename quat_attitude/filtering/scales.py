"""The few scales that all parts of the filter share, so that none has a fitted one of its own."""

from math import pi

GATE = 4.0  # sigmas, beyond which a residual is no noise
TIGHT_GATE = 3.0  # the same, where a false rejection costs little
CONFIDENT = 2.0  # sigmas that leave one chance in twenty
VIBRATION_SECONDS = 0.25  # what changes faster is vibration, which averages out
MANOEUVRE_SECONDS = 2.5  # for which a push, a turn or a swing lasts
VERDICT_SECONDS = 10.0  # over which a sensor is judged: several manoeuvres
SITUATION_SECONDS = 20.0  # for which the kind of motion and the surroundings stay the same
DRIFT_SECONDS = 300.0  # for which a sensor's errors stay the same
GRAVITY_TOLERANCE = 0.2  # share by which a mean force may differ from gravity and still be that
UNKNOWN_VARIANCE = pi**2 / 3  # of an angle that could be anything
