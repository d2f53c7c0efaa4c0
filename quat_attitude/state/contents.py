"""What a state file holds, and its text. Files of every release must stay readable, so keys are
only ever added; `VERSION` rises only if an older release would misread a newer file."""

import json
import time
from collections.abc import Mapping
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import yaml

VERSION = 1
_FORMAT = "quat_attitude state"
_FIRST_LINE = f"format: {_FORMAT}\n"
_COMMENT = "# What the attitude node has learned, in SI units. It is safe to delete this file.\n"
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_LARGEST = 1e40  # of any number, so that products of their squares are finite


class Moment(NamedTuple):
    """A computer without a clock battery resumes its time where it stopped, so the time alone
    does not show a power cycle."""

    time: float  # s, by the wall clock
    boot: str  # changes when the computer starts; empty if that is unknown

    @staticmethod
    def now() -> "Moment":
        boot = ""
        with suppress(OSError):
            boot = _BOOT_ID.read_text().strip()
        return Moment(time.time(), boot)

    def seconds_since(self, earlier: "Moment") -> float:
        """Infinite if it cannot be known."""
        known = self.boot == earlier.boot and self.time >= earlier.time
        return self.time - earlier.time if known else float("inf")


class Source(NamedTuple):
    """The sensor that the values were learned from."""

    topic: str
    frame: str
    calibration: Mapping[str, Any]  # the settings that change its readings, unless at their default


class Group(NamedTuple):
    """Values that belong together, such as the gyro's bias."""

    values: tuple[float, ...]
    sigmas: tuple[float, ...]
    saved: Moment  # each has its own, since one run may not learn them all


class SavedAttitude(NamedTuple):
    sensor_rpy: tuple[float, ...]  # rad, as it was published
    world_frame: str
    yaw_sigma: float  # rad
    rate: float  # rad/s at which the body was turning
    stamp: int  # of the sample that it belongs to
    saved: Moment


class State(NamedTuple):
    node: str  # its full name
    source: Source
    groups: Mapping[str, Group]
    attitude: SavedAttitude | None


class DamagedError(ValueError):
    """It was a state file, and can be replaced."""


class ForeignError(ValueError):
    """It is no state file that this release knows, and must be left as it is."""


def state_text(state: State) -> str:
    document = {
        "version": VERSION,
        "node": state.node,
        "sensor": state.source._asdict(),
        "learned": {name: _document(group) for name, group in state.groups.items()},
        "attitude": _document(state.attitude),
        "end": True,  # shows that the file was not cut
    }
    plain = json.loads(json.dumps(document))  # lists for tuples, and no aliases
    body = yaml.safe_dump(plain, sort_keys=False, default_flow_style=None, width=100)
    return _FIRST_LINE + _COMMENT + body


def attitude_text(attitude: SavedAttitude | None) -> str:
    """For the file in RAM. JSON is much faster to write than YAML."""
    return json.dumps(_document(attitude))


def parse_state(data: bytes) -> State:
    try:
        document = yaml.safe_load(data)
    except (yaml.YAMLError, RecursionError, ValueError):
        document = None
    if not (isinstance(document, dict) and document.get("format") == _FORMAT):
        # A power cut can leave any beginning of the file, or zeros.
        remains = data.strip(b"\0 \r\n")
        if _FIRST_LINE.encode().startswith(remains) or _FIRST_LINE.strip().encode() in data:
            raise DamagedError("it is cut short or damaged")
        raise ForeignError("it is not a state file")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ForeignError(f"it has version {version}, and this release reads up to {VERSION}")
    if document.get("end") is not True:
        raise DamagedError("it is cut short")
    try:
        return _state(document)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise DamagedError("a value in it is missing or invalid") from None


def parse_attitude(data: bytes) -> SavedAttitude | None:
    """What `attitude_text` wrote; None if it is anything else."""
    with suppress(KeyError, TypeError, ValueError, OverflowError, RecursionError):
        return _attitude(json.loads(data))
    return None


def _document(part: Group | SavedAttitude | None) -> dict[str, Any] | None:
    return {**part._asdict(), "saved": part.saved._asdict()} if part else None


def _state(document: dict[str, Any]) -> State:
    sensor = document["sensor"]
    calibration = {_typed(name, str): value for name, value in sensor["calibration"].items()}
    return State(
        _typed(document["node"], str),
        Source(_typed(sensor["topic"], str), _typed(sensor["frame"], str), calibration),
        {_typed(name, str): _group(entry) for name, entry in document["learned"].items()},
        _attitude(document["attitude"]),
    )


def _group(entry: Any) -> Group:
    values = tuple(map(_number, _typed(entry["values"], list)))
    sigmas = tuple(map(_sigma, _typed(entry["sigmas"], list)))
    if len(values) != len(sigmas):
        raise ValueError
    return Group(values, sigmas, _moment(entry["saved"]))


def _attitude(entry: Any) -> SavedAttitude | None:
    if entry is None:
        return None
    roll, pitch, yaw = map(_number, _typed(entry["sensor_rpy"], list))
    return SavedAttitude(
        (roll, pitch, yaw),
        _typed(entry["world_frame"], str),
        _sigma(entry["yaw_sigma"]),
        _number(entry["rate"]),
        _stamp(entry["stamp"]),
        _moment(entry["saved"]),
    )


def _moment(entry: Any) -> Moment:
    return Moment(_number(entry["time"]), _typed(entry["boot"], str))


def _number(value: Any) -> float:
    """YAML takes 1e-5 for text, and people type it so."""
    number = float(value)
    if not (isfinite(number) and abs(number) < _LARGEST):
        raise ValueError
    return number


def _stamp(value: Any) -> int:
    _number(value)  # only for its checks: a float is too coarse for nanoseconds
    return int(value)


def _sigma(value: Any) -> float:
    return abs(_number(value))


def _typed(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise TypeError
    return value
