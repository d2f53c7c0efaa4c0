"""Turns latitudes and longitudes into metres."""

from math import cos, radians, remainder, sin, sqrt

# WGS 84.
_EQUATOR_RADIUS = 6_378_137.0  # m
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Eastwards and northwards, from the ellipsoid's two radii of curvature."""
    angle = radians(latitude)
    flattened = 1 - _ECCENTRICITY_SQUARED * sin(angle) ** 2
    across = _EQUATOR_RADIUS / sqrt(flattened)
    along = across * (1 - _ECCENTRICITY_SQUARED) / flattened
    return radians(across * cos(angle)), radians(along)


class Track:
    """Adds up the steps between fixes, each along the east and north of its own place. Unlike in
    a map projection, north then stays true however far the machine goes."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._east = self._north = 0.0

    def step_to(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Metres east and north of the first fix."""
        from_latitude, from_longitude = self._last or (latitude, longitude)
        self._last = (latitude, longitude)
        per_east, per_north = metres_per_degree((latitude + from_latitude) / 2)
        self._east += per_east * remainder(longitude - from_longitude, 360.0)
        self._north += per_north * (latitude - from_latitude)
        return self._east, self._north
