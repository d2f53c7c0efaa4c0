"""The node's three services. A refused request changes nothing."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from math import radians
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from quat_attitude.srv import ConvertAttitude, SetEuler

from ..aids import turned_on
from ..estimation.tracker import Tracker
from ..rotation.conventions import convert_labelled


class Services:
    def __init__(
        self,
        node: Node,
        tracker: Tracker,
        changing: Callable[[], AbstractContextManager[None]],
        reset: Callable[[], None],
    ) -> None:
        """The tracker is only changed within `changing`."""
        self._tracker, self._changing, self._reset_all = tracker, changing, reset
        node.create_service(SetEuler, "~/set_euler", self._set_euler)
        node.create_service(ConvertAttitude, "~/convert", _convert)
        node.create_service(Trigger, "~/reset", self._reset)

    def _set_euler(self, request: Any, response: Any) -> Any:
        unit = radians(1.0) if request.degrees else 1.0
        rpy = (request.roll * unit, request.pitch * unit, request.yaw * unit)
        try:
            with self._changing():
                q = self._tracker.set_euler(rpy, request.yaw_only)
        except ValueError as error:
            response.message = str(error)
            return response
        orientation, settings = response.orientation, self._tracker.settings
        orientation.w, orientation.x, orientation.y, orientation.z = q
        response.success = True
        response.message = "Yaw set." if request.yaw_only else "Attitude set."
        if settings.mode == "fused" and not request.yaw_only:
            response.message += " In fused mode, gravity will correct the tilt if it is wrong."
        if any(aid.gives_north for aid in turned_on(settings)):
            response.message += " Yaw keeps this offset from north until a reset."
        if not request.degrees and max(map(abs, rpy[2:] if request.yaw_only else rpy)) > 6.3:
            response.message += " The angles were taken as radians; for degrees, set degrees: true."
        return response

    def _reset(self, _: Any, response: Any) -> Any:
        self._reset_all()
        response.success, response.message = True, "The estimate starts again."
        return response


def _convert(request: Any, response: Any) -> Any:
    try:
        result = convert_labelled(
            list(request.values), request.source, request.target, request.degrees
        )
    except ValueError as error:
        response.message = str(error)
        return response
    response.success = True
    response.values, response.labels = result.values.tolist(), list(result.labels)
    response.gimbal_lock = result.gimbal_lock
    if result.gimbal_lock:
        response.message = "Gimbal lock: the first and last angle turn about the same axis."
    return response
