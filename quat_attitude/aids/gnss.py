"""A GNSS receiver."""

from collections.abc import Sequence
from math import isnan, nan

from ..filtering.aids.gnss import Receiver
from ..samples import AidSample, FixSample, GnssVelocitySample
from ..settings import Setting
from .declaration import Argument, Column, Declaration, Input, Values
from .gnss_messages import NAV_SAT_FIX, TWIST, TWIST_WITH_COVARIANCE
from .gnss_screen import FAULTS, GnssScreen

_NONE = (nan, nan, nan)


def _from_arguments(stamp: int, values: Values, frame: str | None) -> list[AidSample]:
    place, velocity = values.get("fix", _NONE), values.get("gnss_velocity", _NONE)
    samples: list[AidSample] = []
    if not (isnan(place[0]) and isnan(place[1])):
        sigma = values.get("fix_sigma", _NONE)
        samples.append(FixSample(stamp, place, sigma * 3 if len(sigma) == 1 else sigma))
    if not (isnan(velocity[0]) and isnan(velocity[1])):
        samples.append(GnssVelocitySample(stamp, velocity))
    return samples


def _from_columns(stamp: int, values: Values, frame: str | None) -> list[AidSample]:
    def cell(name: str) -> float:
        return float(values.get(name, _NONE)[0])

    up = cell("velocity_up") if "velocity_up" in values else -cell("velocity_down")
    arguments = {
        "fix": (cell("latitude"), cell("longitude"), cell("altitude")),
        "fix_sigma": (cell("fix_sigma"),),
        "gnss_velocity": (cell("velocity_east"), cell("velocity_north"), up),
    }
    return _from_arguments(stamp, arguments, frame)


def _suggestion(sources: Sequence[str]) -> str:
    return (
        f"there are GNSS fixes in {', '.join(sources):.200}; -p use_gnss:=true takes true heading "
        "from them"
    )


# Words that may come before a quantity in a column's heading.
_OWNER = r"((gnss|gps|fix|navsat|location|position|pos|field) )*"


def _velocity_column(direction: str) -> Column:
    way, speed = f"({direction}|{direction[0]})", "(velocity|vel|speed|v)"
    pattern = f"{_OWNER}({speed} ?{way}|{way} {speed})"
    return Column(f"velocity_{direction}", "speed", pattern)


GNSS = Declaration(
    name="gnss",
    noun="GNSS",
    switch="use_gnss",
    settings={
        "use_gnss": Setting(
            False,
            "In fused mode, use gnss/fix for true heading and a better tilt. gnss/velocity is "
            "also used if it is published.",
        )
    },
    filter=Receiver,
    screen=GnssScreen,
    faults=FAULTS,
    inputs=(
        Input(
            topic="gnss/fix",
            option="fix_topic",
            about="the GNSS receiver's NavSatFix",
            sample=FixSample,
            types=(NAV_SAT_FIX,),
            held_part=lambda sample: sample.place[:2],
        ),
        Input(
            topic="gnss/velocity",
            option="gnss_velocity_topic",
            about="the GNSS receiver's velocity: east, north and up",
            sample=GnssVelocitySample,
            types=(TWIST_WITH_COVARIANCE, TWIST),
            likely_names=r"gnss|gps|fix|navsat|(^|/)vel$",
            from_vector=lambda stamp, v, _, arrival: GnssVelocitySample(stamp, v, None, arrival),
            held_part=lambda sample: sample.velocity[:2],
        ),
    ),
    arguments=(Argument("fix"), Argument("fix_sigma", (1, 3)), Argument("gnss_velocity")),
    from_arguments=_from_arguments,
    columns=(
        Column("latitude", "degrees", rf"(.* )?latitude|{_OWNER}lat", telling=True, required=True),
        Column("longitude", "degrees", rf"(.* )?longitude|{_OWNER}(lon|lng|long)", required=True),
        Column("altitude", "length", rf"{_OWNER}(altitude|alt|height)( msl)?|.*\bfix altitude"),
        Column("fix_sigma", "length", rf"{_OWNER}(fix sigma|horizontal accuracy|h ?acc|eph)"),
        *map(_velocity_column, ("east", "north", "up", "down")),
    ),
    from_columns=_from_columns,
    suggestion=_suggestion,
)
