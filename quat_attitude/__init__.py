"""Attitude from an IMU: a ROS 2 node, a command line and this library."""

import logging
from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = ["Estimate", "Estimator", "convert", "estimate"]

# Lets the generated `quat_attitude.srv` be found from inside the source folder.
__path__ = extend_path(__path__, __name__)

# Once ROS's `launch` has been imported, a new logger keeps its records to itself.
if __name__ not in logging.root.manager.loggerDict:
    logging.getLogger(__name__).propagate = True

if TYPE_CHECKING:
    from .estimation.api import Estimate, Estimator, estimate
    from .rotation.conventions import convert
else:
    # numpy is loaded on first use, so that our programs can take Ctrl-C over before that.
    def __getattr__(name):
        if name == "rotation":
            return import_module(".rotation", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = ".rotation.conventions" if name == "convert" else ".estimation.api"
        return globals().setdefault(name, getattr(import_module(home, __name__), name))

    def __dir__():
        return sorted({*globals(), *__all__, "rotation"})
