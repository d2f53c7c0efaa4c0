"""What an aid declares about itself. All code outside the filter works from this alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..filtering.aid import Aid
from ..filtering.north import NorthSource
from ..messages.flat import Field, Flat, FlatLayout
from ..rotation.scalar import Vec
from ..samples import AidSample
from ..screening.health import AidFault
from ..settings import Setting, Settings
from .screen import Screen

# Tuples of one moment's numbers, by the name of their argument or column. Absent ones are
# left out, or NaN.
Values = Mapping[str, Any]
# From a stamp, such values and the IMU's frame, if that has a name.
SamplesFromValues = Callable[[int, Values, Any], Sequence[AidSample]]


class MessageType(NamedTuple):
    """Each reader also takes the time of arrival."""

    name: str  # such as sensor_msgs/msg/NavSatFix
    read: Callable[[bytes, int | None], Any]  # plain CDR; None if the bytes need a full decoder
    read_ros1: Callable[[bytes, int | None], Any]
    from_object: Callable[[Any, int | None], Any]
    write: Callable[[Any], bytes]


def flat_type(
    name: str,
    fields: Sequence[Field],
    to_sample: Callable[[Flat, int | None], AidSample],
    from_sample: Callable[[Any], Flat],
) -> MessageType:
    """For a message that is a header followed by numbers."""
    layout = FlatLayout(fields)
    return MessageType(
        name,
        lambda data, arrival: (flat := layout.read(data)) and to_sample(flat, arrival),
        lambda data, arrival: (flat := layout.read_ros1(data)) and to_sample(flat, arrival),
        lambda message, arrival: to_sample(layout.from_object(message), arrival),
        lambda sample: layout.write(from_sample(sample)),
    )


@dataclass(frozen=True, eq=False)
class Input:
    """One topic of an aid."""

    topic: str  # the node's name for it
    option: str  # the launch argument that names another; with hyphens, the command's option
    about: str  # for the help of both
    sample: type
    # With several, the node subscribes once it sees a publisher. The player writes the first.
    types: tuple[MessageType, ...]
    # Where the type also serves other purposes: a bag's topic is only taken unasked if this
    # pattern is found in its name.
    likely_names: str = ""
    # For a Vector3Stamped topic that the user has named: from its stamp, vector, frame, arrival.
    from_vector: Callable[[int, Vec, str, int], AidSample] | None = None
    # If the launch argument has a default, giving it on a robot does not turn the aid on.
    launch_default: str = ""
    # The part of a sample by which to tell that a table repeats it from the row before. Without
    # this, every row counts as a reading.
    held_part: Callable[[Any], object] | None = None

    @property
    def flag(self) -> str:
        return "--" + self.option.replace("_", "-")


class Argument(NamedTuple):
    """Of `estimate` and `Estimator.update`."""

    name: str
    widths: tuple[int, ...] = (3,)  # how many numbers one reading may have


class Column(NamedTuple):
    """One number in a table's row."""

    name: str  # for --column and --unit
    measure: str  # the kind of its unit, as in recordings/tables/units.py
    pattern: str  # what its heading says, in lower-case words, without axis and unit
    axes: tuple[str, ...] = ("",)  # those that the heading may have
    telling: bool = False  # whether such a heading shows that the table has this aid
    required: bool = False  # whether the aid cannot do without it


@dataclass(frozen=True, eq=False)
class Declaration:
    name: str  # in the filter, and at the start of its fault keys and diagnostic values
    noun: str  # for sentences such as "the recording has no odometry"
    switch: str  # the setting that turns it on
    filter: type[Aid]
    screen: type[Screen]
    faults: tuple[AidFault, ...]
    inputs: tuple[Input, ...]  # a bag has the aid if it has the first
    arguments: tuple[Argument, ...]
    from_arguments: SamplesFromValues
    # What to tell a user whose recording has the aid while it is off, from its topics or columns.
    suggestion: Callable[[Sequence[str]], str]
    settings: Mapping[str, Setting] = field(default_factory=dict)  # its own, the switch included
    columns: tuple[Column, ...] = ()
    from_columns: SamplesFromValues | None = None  # if they differ from the arguments
    # For a sensor that comes with the IMU. A table has it as x, y and z columns under the aid's
    # name, found as the gyro's are. Naming its source does not turn it on.
    part_of_imu: bool = False
    # Whether a sample holds a reading, where drivers also publish for a sensor that is not there.
    is_live: Callable[[Any], bool] | None = None

    @property
    def gives_north(self) -> bool:
        return issubclass(self.filter, NorthSource)

    def is_on(self, settings: Settings) -> bool:
        return bool(settings[self.switch]) and settings.mode == "fused"

    @property
    def quantities(self) -> tuple[str, ...]:
        """What --column and --unit take for it."""
        return (self.name,) if self.part_of_imu else tuple(c.name for c in self.columns)
