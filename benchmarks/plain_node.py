"""An ordinary rclpy node that filters nothing: each Imu is republished, with a transform."""

from contextlib import suppress
from typing import Any

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("plain")
    imu, tf = (
        node.create_publisher(Imu, "imu/data", 100),
        node.create_publisher(TFMessage, "/tf", 100),
    )

    def on_imu(message: Any) -> None:
        imu.publish(message)
        transform = TransformStamped()
        transform.header.stamp, transform.header.frame_id = message.header.stamp, "world"
        transform.child_frame_id, transform.transform.rotation = "attitude", message.orientation
        tf.publish(TFMessage(transforms=[transform]))

    node.create_subscription(
        Imu,
        "imu/data_raw",
        on_imu,
        QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT),
    )
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
