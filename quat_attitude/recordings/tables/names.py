"""What a column's name says: which quantity, which axis, which unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from .units import FACTORS, is_unit, plain, unit_named

_QUANTITIES = {
    "gyro": r"\bgyr\w*|\bang(ular)? ?(vel|rate|speed)\w*|\brot(ation)? ?rate|\bomega\b|ω"
    r"|^(w|g|rate)\b",
    "accel": r"\bacc(el\w*|l|e)?\b|^ac\b|\w*accelerat\w+|\b(g ?f|g ?force|specific force)\b|^a\b",
    "mag": r"\bmag(n(?!itude)\w*)?\b|\bcompass\b|^[mbh]\b",
    "orientation": r"\bquat\w*|\borientation\b|\bq\b",
}
_INITIALS = {"g": "gyro", "w": "gyro", "a": "accel", "m": "mag"}  # as in imu_gx
_GRAVITY = re.compile(r"\bgrav(ity)?\b")
_BESIDE_GRAVITY = re.compile(r"\b(with(out)?|w o|no|inc\w*|exc\w*|plus|minus) grav|\bgravity free")
_NOT_A_READING = re.compile(
    r"\b(cov|covariance|bias|offset|sigma|std|var|free|clipping|dt|delta|temp|earth|accuracy)\b"
    r"|\bang(ular)? acc|\bacc\w* ang(le)?\b|\bgyr\w* angle\b"
)
_SENSOR = r"gyro?|gyroscope|acc|accel|accelerometer|acceleration|mag|magnetometer|grav|gravity"
_GLUED = re.compile(
    rf"({_SENSOR}|quat|omega|ω|g?f|g?force|[gwamhbq])([xyzw])|([xyz])({_SENSOR}|axis)"
)
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
# In brackets, but no unit: what kind of reading it is, or a field's code or a time zone.
_REMARK = re.compile(r"raw|(un)?(cal|filt|corr|comp)\w*|scaled|body|sensor", re.IGNORECASE)
_CODE = re.compile(r"0?x[0-9a-f]+|[+-]\d\d:?\d\d", re.IGNORECASE)
# Words that tell a sensor's readings apart, but not one device from another.
RAW = re.compile(r"\b(raw|un(cal|filt|corr|comp)\w*)\b")
WITHOUT_GRAVITY = re.compile(r"\b(lin|linear\w*|user\w*|without|no|exc\w*|minus)\b")
_FILLERS = re.compile(r"\b(axis|values?|val|data|field|xyz|total|with|inc\w*|cal|calibrated)\b")


class Name(NamedTuple):
    words: str  # without axis and unit; the same for the columns of one vector
    quantity: str  # empty if the name does not say
    axis: str  # x, y, z, w, a digit, or empty
    unit: str  # as written, or empty


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    text = re.sub(r"[(\[]([0-9xyzXYZ])[)\]]", r" \1 ", plain(text)[:200])
    bracketed = [part.strip() for part in _BRACKETS.findall(text)]
    remarks = list(filter(_REMARK.fullmatch, bracketed))
    others = [part for part in bracketed if part not in remarks and not _CODE.fullmatch(part)]
    unit = (list(filter(is_unit, others)) or others or [""])[-1]
    words = split_words(" ".join([_BRACKETS.sub(" ", text), *remarks]))
    letters = [i for i, word in enumerate(words) if word in ("x", "y", "z") or (word == "w" and i)]
    digits = [i for i, word in enumerate(words) if word in ("0", "1", "2", "3")]
    axis = words.pop((letters or digits)[-1]) if letters or digits else ""
    quantity = _quantity(" ".join(words))
    if not unit and (kind := unit_kind(quantity)) in FACTORS:
        unit, words = unit_at_end(kind, words)
    if not unit and re.search(r"\bg ?f(orce)?$", " ".join(words)):
        unit = "g"
    return Name(" ".join(words), quantity, axis, unit)


def split_words(text: str) -> list[str]:
    words: list[str] = []
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", text).lower()
    for word in re.findall(r"[a-z]+|[^\W\d_a-z]+|\d+|°", spaced):
        glued = _GLUED.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return words


def quantity_in(title: str) -> str:
    """The quantity that a file's name or a row's label speaks of."""
    return _quantity(" ".join(split_words(title[:200])))


def _quantity(words: str) -> str:
    if _NOT_A_READING.search(words):
        return "other"
    # The last match decides: in /gyro_board/imu/linear_acceleration the topic's name does not.
    found = [
        (match.end(), name)
        for name, pattern in _QUANTITIES.items()
        for match in re.finditer(pattern, words)
    ]
    quantity = max(found)[1] if found else _INITIALS.get(words.rpartition(" ")[2], "")
    if quantity in ("", "accel") and _GRAVITY.search(words) and not _BESIDE_GRAVITY.search(words):
        return "gravity"
    return quantity


def unit_kind(quantity: str) -> str:
    return "accel" if quantity == "gravity" else quantity


def says_nothing(words: str) -> bool:
    """As for a column called just X, or x-axis."""
    return not RAW.sub("", _FILLERS.sub("", words)).replace("sensor", "").strip()


def device_words(words: str) -> set[str]:
    """What is left of a name without the quantity: the sensors of one device share it."""
    variants = (known.pattern for known in (_GRAVITY, RAW, WITHOUT_GRAVITY, _FILLERS))
    for pattern in (*_QUANTITIES.values(), *variants):
        words = re.sub(pattern, " ", words)
    return set(words.split()) - set(_INITIALS)


def unit_at_end(kind: str, words: list[str]) -> tuple[str, list[str]]:
    """As in gyro_x_deg_s or accelerometer_m_s2[0]."""
    for start in range(max(len(words) - 4, 1), len(words)):
        tail = [word for word in words[start:] if word != "per"]
        for joint in ("", "/"):
            if unit_named(kind, joint.join(tail)):
                return joint.join(tail), words[:start]
    if words[1:] and words[-1] in ("lsb", "count", "counts"):
        return words[-1], words[:-1]
    return "", words
