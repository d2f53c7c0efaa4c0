"""The declaration of an aid. Code outside the filter knows an aid only through this."""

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

# The readings at one time, as tuples of numbers, by the name of their argument or column. A missing
# reading is left out, or is NaN.
Values = Mapping[str, Any]
# Makes samples from a stamp, the values, and the IMU's frame name (None if it has no name).
SamplesFromValues = Callable[[int, Values, Any], Sequence[AidSample]]


class MessageType(NamedTuple):
    """How to read and write one ROS message type. Each reader also takes the arrival time."""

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
    """Build the readers and the writer for a message that is a header followed by numbers."""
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

    topic: str  # the name that the node subscribes to
    option: str  # the launch argument that remaps it; with hyphens, the command-line option
    about: str  # the help text of that argument and option
    sample: type
    # With several types, the node subscribes when it sees a publisher. The player uses the first.
    types: tuple[MessageType, ...]
    # For a message type that also has other uses. A bag's topic is then chosen automatically only
    # if its name contains this pattern.
    likely_names: str = ""
    # Makes a sample from the stamp, vector, frame and arrival time of a Vector3Stamped message.
    # Such a topic is used only if the user names it.
    from_vector: Callable[[int, Vec, str, int], AidSample] | None = None
    # If the launch argument has a default, giving it on a robot does not turn the aid on.
    launch_default: str = ""
    # Gives the part of a sample that is compared, to detect that a table repeats the previous row.
    # Without this, every row counts as a new reading.
    held_part: Callable[[Any], object] | None = None

    @property
    def flag(self) -> str:
        return "--" + self.option.replace("_", "-")


class Argument(NamedTuple):
    """An argument of `estimate` and `Estimator.update`."""

    name: str
    widths: tuple[int, ...] = (3,)  # how many numbers one reading may have


class Column(NamedTuple):
    """One number in a table's row."""

    name: str  # for --column and --unit
    measure: str  # the kind of its unit, as in recordings/tables/units.py
    pattern: str  # matches the column's heading, in lower-case words without axis and unit
    axes: tuple[str, ...] = ("",)  # the axis names that the heading may have
    telling: bool = False  # whether such a heading shows that the table has this aid
    required: bool = False  # whether the aid needs this column


@dataclass(frozen=True, eq=False)
class Declaration:
    name: str  # its name in the filter, and the prefix of its fault keys and diagnostic values
    noun: str  # for sentences such as "the recording has no odometry"
    switch: str  # the setting that turns it on
    filter: type[Aid]
    screen: type[Screen]
    faults: tuple[AidFault, ...]
    inputs: tuple[Input, ...]  # a bag has the aid if it has the first of these topics
    arguments: tuple[Argument, ...]
    from_arguments: SamplesFromValues
    # The hint for a recording that has this aid while it is off. Takes the topic or column names.
    suggestion: Callable[[Sequence[str]], str]
    settings: Mapping[str, Setting] = field(default_factory=dict)  # including the switch
    columns: tuple[Column, ...] = ()
    from_columns: SamplesFromValues | None = None  # if the columns differ from the arguments
    # For a sensor that comes with the IMU. A table has it as x, y and z columns under the aid's
    # name, which are found like the gyro's. Naming its topic or columns does not turn it on.
    part_of_imu: bool = False
    # Whether a sample has a real reading. Some drivers publish even if the sensor is not fitted.
    is_live: Callable[[Any], bool] | None = None

    @property
    def gives_north(self) -> bool:
        return issubclass(self.filter, NorthSource)

    def is_on(self, settings: Settings) -> bool:
        return bool(settings[self.switch]) and settings.mode == "fused"

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names that --column and --unit accept for this aid."""
        return (self.name,) if self.part_of_imu else tuple(c.name for c in self.columns)
