"""What a column's name says: which quantity, which axis, which unit."""

import re
import unicodedata
from math import pi, tau
from typing import NamedTuple

from ...settings import GRAVITY

# Spellings, with spaces and carets taken out, and their factors to SI (time: to nanoseconds).
_SPELLINGS: dict[str, dict[str, tuple[float, str]]] = {
    "gyro": {
        "rad/s": (1.0, "rad/s rad/sec rads-1 rads radps radians/s radians/sec radians/second rad"),
        "deg/s": (
            pi / 180,
            "deg/s deg/sec degs-1 degs dps °/s °/sec o/s degrees/s degrees/sec degree/s "
            "degrees/second deg",
        ),
        "mdeg/s": (pi / 180e3, "mdps mdeg/s"),
        "mrad/s": (1e-3, "mrad/s"),
        "rpm": (tau / 60, "rpm"),
    },
    "accel": {
        "m/s^2": (1.0, "m/s2 m/s/s ms-2 ms2 mps2 mss m/sec2 m/ss"),
        "g": (GRAVITY, "g gs"),
        "mg": (GRAVITY / 1e3, "mg"),
        "ft/s^2": (0.3048, "ft/s2"),
    },
    "mag": {
        "T": (1.0, "t tesla"),
        "mT": (1e-3, "mt"),
        "uT": (1e-6, "ut microtesla"),
        "nT": (1e-9, "nt"),
        "gauss": (1e-4, "gauss ga gs g"),
        "mgauss": (1e-7, "mgauss mg mga"),
    },
    "time": {
        "s": (1e9, "s sec secs second seconds"),
        "ms": (1e6, "ms msec millis millisecond milliseconds"),
        "us": (1e3, "us usec micros microsecond microseconds"),
        "ns": (1.0, "ns nsec nsecs nanos nanosec nanosecond nanoseconds"),
    },
}
FACTORS = {
    kind: {unit: factor for unit, (factor, _) in units.items()}
    for kind, units in _SPELLINGS.items()
}

_QUANTITIES = (
    ("gyro", r"\bgyr|\bang(ular)? ?(vel|rate|speed)|\brot(ation)? ?rate|\bomega\b|ω|^(w|g|rate)\b"),
    ("accel", r"\bacc(el\w*|l)?\b|\blinearacceleration\b|^a\b"),
    ("mag", r"\bmag(n\w*)?\b|\bcompass\b|^[mbh]\b"),
    ("orientation", r"\bquat|\borientation\b|\bq\b"),
)
_INITIALS = {"g": "gyro", "w": "gyro", "a": "accel", "m": "mag"}  # as in imu_gx
_NOT_A_READING = re.compile(
    r"\b(cov|covariance|bias|offset|sigma|std|var|free|user|clipping|dt|delta|temp)\b"
)
_GLUED = re.compile(r"(gyro?|gyroscope|acc|accel|mag|quat|omega|ω|[gwamhbq])([xyzw])")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


class Name(NamedTuple):
    words: str  # without axis and unit; the same for the columns of one vector
    quantity: str  # empty if the name does not say
    axis: str  # x, y, z, w, a digit, or empty
    unit: str  # as written, or empty


def plain(text: str) -> str:
    """Text without the marks that differ between keyboards and encodings."""
    text = text.replace("Â", "").replace("º", "°").replace("˚", "°")
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("Μ", "U").replace("−", "-")
    return text.replace("\ufeff", "").replace("\u200b", "").strip()


def unit_named(kind: str, text: str) -> str | None:
    """The unit's usual name, or None if it is not one for this kind of quantity."""
    spelling = re.sub(r"[\s^*·_]", "", plain(text).lower())
    return next(
        (unit for unit, (_, known) in _SPELLINGS[kind].items() if spelling in known.split()), None
    )


def parse_name(text: str) -> Name:
    text = re.sub(r"[(\[]([0-9xyzXYZ])[)\]]", r" \1 ", plain(text)[:200])
    unit = next(iter(reversed(_BRACKETS.findall(text))), "").strip()
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", text)).lower()
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|°", spaced):
        glued = _GLUED.fullmatch(word)
        words += glued.groups() if glued else [word]
    letters = [i for i, word in enumerate(words) if word in ("x", "y", "z") or (word == "w" and i)]
    digits = [i for i, word in enumerate(words) if word in ("0", "1", "2", "3")]
    axis = words.pop((letters or digits)[-1]) if letters or digits else ""
    quantity = _quantity(" ".join(words))
    if not unit and quantity in _SPELLINGS:
        unit, words = _unit_at_end(quantity, words)
    return Name(" ".join(words), quantity, axis, unit)


def _quantity(words: str) -> str:
    if _NOT_A_READING.search(words):
        return "other"
    # The last match decides: in /gyro_board/imu/linear_acceleration the topic's name does not.
    found = [(m.end(), name) for name, pattern in _QUANTITIES for m in re.finditer(pattern, words)]
    return max(found)[1] if found else _INITIALS.get(words.rpartition(" ")[2], "")


def _unit_at_end(quantity: str, words: list[str]) -> tuple[str, list[str]]:
    """As in gyro_x_deg_s or accelerometer_m_s2[0]."""
    for start in range(max(len(words) - 3, 1), len(words)):
        for joint in ("", "/"):
            if unit_named(quantity, joint.join(words[start:])):
                return joint.join(words[start:]), words[:start]
    return "", words
