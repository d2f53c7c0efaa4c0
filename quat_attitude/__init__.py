"""Attitude from an IMU: a ROS 2 node, a command line and this library."""

from pkgutil import extend_path

# Lets the generated `quat_attitude.srv` be found from inside the source folder.
__path__ = extend_path(__path__, __name__)

from .estimation.api import Estimate, Estimator, estimate
from .rotation.conventions import convert

__all__ = ["Estimate", "Estimator", "convert", "estimate"]
