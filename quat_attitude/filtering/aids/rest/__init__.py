"""Rest as an aid, also known as a zero-rate update. It is decided in three steps:

1. spells.py finds a *spell*: a stretch of time in which gravity and the rate about it are steady.
2. hypotheses.py decides whether that steady rate is the gyro's bias (rest) or a steady turn.
3. aid.py gives the Kalman filter the measurements of a rest, and undoes a wrong decision.
"""

from .aid import NO_TURN, Rest

__all__ = ["NO_TURN", "Rest"]
