"""The aids: sources of information about the attitude, other than the IMU.

Each is declared in its own file. The settings, the node, the launch files, the player, the readers,
the command line and the Python call all loop over `AIDS`.
"""

from collections.abc import Iterable

from ..messages import contents
from ..samples import ImuSample, Sample
from ..settings import Settings, add_settings
from .declaration import Declaration, Input
from .gnss import GNSS
from .magnetometer import MAGNETOMETER
from .odometry import ODOMETRY
from .yaw_reference import YAW_REFERENCE

AIDS: list[Declaration] = []
INPUT_OF: dict[type, Input] = {}  # by the type of its samples


def register(aid: Declaration) -> None:
    AIDS.append(aid)
    INPUT_OF.update({source.sample: source for source in aid.inputs})
    add_settings(aid.settings)


register(MAGNETOMETER)
register(ODOMETRY)
register(GNSS)
register(YAW_REFERENCE)


def turned_on(settings: Settings) -> list[Declaration]:
    return [aid for aid in AIDS if aid.is_on(settings)]


def inputs_of(aids: Iterable[Declaration] = AIDS) -> list[Input]:
    return [source for aid in aids for source in aid.inputs]


def raw_message(sample: Sample) -> bytes:
    """The serialised message that a driver would publish for this sample."""
    if isinstance(sample, ImuSample):
        return contents.raw_message(sample)
    return INPUT_OF[type(sample)].types[0].write(sample)
