"""Units, as headers and users write them."""

import re
import unicodedata
from math import pi, tau
from typing import NamedTuple

from ...aids import AIDS
from ...settings import GRAVITY

# Spellings, without spaces and marks, and their factors to SI (time: to nanoseconds).
_SPELLINGS: dict[str, dict[str, tuple[float, str]]] = {
    "gyro": {
        "rad/s": (
            1.0,
            "rad/s rad/sec rads-1 rads radps radians/s radians/sec radians/second radian/s 1/s rad",
        ),
        "deg/s": (
            pi / 180,
            "deg/s deg/sec degs-1 degs dps °s-1 °/s °/sec o/s degrees/s degrees/sec degree/s "
            "degrees/second degree/sec degps deg",
        ),
        "mdeg/s": (pi / 180e3, "mdps mdeg/s"),
        "mrad/s": (1e-3, "mrad/s"),
        "rpm": (tau / 60, "rpm"),
    },
    "accel": {
        "m/s^2": (1.0, "m/s2 m/s/s ms-2 ms2 mps2 mss m/sec2 m/ss"),
        "g": (GRAVITY, "g gs"),
        "mg": (GRAVITY / 1e3, "mg millig"),
        "cm/s^2": (0.01, "cm/s2 cm/s/s"),
        "mm/s^2": (1e-3, "mm/s2 mm/s/s"),
        "ft/s^2": (0.3048, "ft/s2 ft/s/s"),
    },
    "mag": {
        "T": (1.0, "t tesla"),
        "mT": (1e-3, "mt"),
        "uT": (1e-6, "ut microtesla microteslas"),
        "nT": (1e-9, "nt"),
        "gauss": (1e-4, "gauss ga gs g"),
        "mgauss": (1e-7, "mgauss mg mga"),
    },
    "speed": {
        "m/s": (1.0, "m/s m/sec ms-1 ms mps meters/second metres/second"),
        "km/h": (1 / 3.6, "km/h km/hr kmh-1 kmh kph kmph"),
        "mph": (0.44704, "mph mi/h miles/hour"),
        "knots": (1852 / 3600, "knots knot kn kt kts"),
        "cm/s": (0.01, "cm/s cmps"),
        "mm/s": (1e-3, "mm/s mmps"),
        "ft/s": (0.3048, "ft/s fps"),
    },
    "length": {
        "m": (1.0, "m meters metres"),
        "cm": (0.01, "cm"),
        "mm": (1e-3, "mm"),
        "ft": (0.3048, "ft feet"),
    },
    "angle": {
        "rad": (1.0, "rad radians"),
        "deg": (pi / 180, "deg degrees °"),
    },
    # Latitude and longitude stay in degrees.
    "degrees": {
        "deg": (1.0, "deg degrees ° °n °e wgs84"),
        "degE7": (1e-7, "dege7"),
        "rad": (180 / pi, "rad radians"),
    },
    "time": {
        "s": (1e9, "s sec secs second seconds"),
        "ms": (1e6, "ms msec millis millisecond milliseconds"),
        "us": (1e3, "us usec micros microsecond microseconds"),
        "ns": (1.0, "ns nsec nsecs nanos nanosec nanosecond nanoseconds"),
    },
}
_SPELLINGS |= {column.name: _SPELLINGS[column.measure] for aid in AIDS for column in aid.columns}
FACTORS = {
    kind: {unit: factor for unit, (factor, _) in units.items()}
    for kind, units in _SPELLINGS.items()
}

COUNT = r"(?:lsbs?|counts?|cnts?|digits?|adc|bits?|ticks?)"
_SCALED = re.compile(rf"(\d*\.?\d+(?:e[+-]?\d+)?)({COUNT}?(?:/|per))?(.+?)(?:/{COUNT})?")


class Unit(NamedTuple):
    name: str
    factor: float


def plain(text: str) -> str:
    """Text without the marks that differ between keyboards and encodings."""
    text = text.replace("Â", "").replace("º", "°").replace("˚", "°")
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("Μ", "U").replace("−", "-")
    return text.replace("\ufeff", "").replace("\u200b", "").strip()


def unit_named(kind: str, text: str) -> str | None:
    """The unit's usual name, or None if it is not one for this kind of quantity."""
    spelling = _spelling(text)
    return next(
        (unit for unit, (_, known) in _SPELLINGS[kind].items() if spelling in known.split()), None
    )


def is_unit(text: str) -> bool:
    return any(unit_named(kind, text) for kind in FACTORS)


def parse_unit(kind: str, text: str) -> Unit | None:
    """A unit, or a data sheet's scale: counts to a unit (2048/g) or a count's worth (0.488mg)."""
    if name := unit_named(kind, text):
        return Unit(name, FACTORS[kind][name])
    match = _SCALED.fullmatch(_spelling(text))
    name = unit_named(kind, match[3]) if match else None
    if not (match and name and 1e-12 < (number := float(match[1])) < 1e12):
        return None
    if match[2]:
        return Unit(f"{number:g} counts per {name}", FACTORS[kind][name] / number)
    return Unit(f"{number:g} {name} per count", FACTORS[kind][name] * number)


def stated_unit(kind: str, text: str) -> Unit | None:
    """Likewise in a header, where 16g or 2000dps is more likely the sensor's range."""
    is_range = re.match(r"[1-9]\d*(?!\d|e-)", text) and not re.search(COUNT, text.lower())
    return None if is_range and not unit_named(kind, text) else parse_unit(kind, text)


def _spelling(text: str) -> str:
    return re.sub(r"[\s^*·_()\[\]{}]|\.(?=s)", "", plain(text[:80]).lower())
