"""The demo's ROS half: starts the node, calls its services, feeds it and listens to it."""

import sys
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
import rclpy
from rclpy.node import Node
from sensor_msgs.msg import Imu

from quat_attitude import rotation
from quat_attitude.estimation.blocks import Block
from quat_attitude.messages import contents
from quat_attitude.ros import rviz
from quat_attitude.ros.process import QUEUE_DEPTH, ros_process
from quat_attitude.samples import SECOND, Belief, ImuSample, Output
from quat_attitude.simulation import simulator
from quat_attitude.srv import ConvertAttitude, SetEuler

from .processes import Process, node_command, own_domain, wait_until

_START_YAW = 30.0  # degrees


def run_node(scenario: simulator.Scenario) -> Block:
    with own_domain(), ros_process() as stop, ExitStack() as stack:
        process = Process(node_command())
        stack.callback(process.stop)
        if rviz.has_rviz():
            stack.callback(Process(["rviz2", "-d", str(rviz.rviz_config())]).stop)
        else:
            print("RViz is not installed or has no display; continuing without it.")
        demo = _Demo(process)
        stack.callback(demo.node.destroy_node)

        request = SetEuler.Request(yaw=_START_YAW, degrees=True, yaw_only=True)
        print(f"set_euler(yaw={_START_YAW:g}°):", demo.call(SetEuler, "set_euler", request).message)
        start, began = demo.node.get_clock().now().nanoseconds, time.monotonic()
        for sample in simulator.simulated_samples(scenario, start):
            if stop.requested:
                raise KeyboardInterrupt
            if isinstance(sample, ImuSample):
                demo.spin_until(began + (sample.stamp - start) / SECOND)
                demo.send(sample)
        demo.spin_until(time.monotonic() + 0.5)
        if not demo.outputs:
            sys.exit(f"The node published nothing:\n{process.log}")

        request = ConvertAttitude.Request(
            source="wxyz", target="px4", values=demo.outputs[-1].world_q_sensor
        )
        reply = demo.call(ConvertAttitude, "convert", request)
        print(
            "convert(last attitude, to px4):",
            ", ".join(f"{n} {v:.4f}" for n, v in zip(reply.labels, reply.values, strict=True)),
        )
    return Block.of(demo.outputs)


class _Demo:
    def __init__(self, process: Process) -> None:
        self.node = Node("demo")
        self.outputs: list[Output] = []
        self._process = process
        self._sent: dict[int, ImuSample] = {}
        self._turn = rotation.wxyz_from_rpy([0.0, 0.0, np.radians(_START_YAW)])
        self._publisher = self.node.create_publisher(Imu, "imu/data_raw", QUEUE_DEPTH)
        self.node.create_subscription(Imu, "imu/data", self._on_estimate, QUEUE_DEPTH)
        if not (
            process.says("Listening on") and wait_until(self._publisher.get_subscription_count, 10)
        ):
            sys.exit(f"The node did not start:\n{process.log}")
        self.spin_until(time.monotonic() + 2.0)

    def call(self, kind: Any, name: str, request: Any) -> Any:
        client = self.node.create_client(kind, f"attitude/{name}")
        if client.wait_for_service(5.0):
            future = client.call_async(request)
            rclpy.spin_until_future_complete(self.node, future, timeout_sec=5.0)
            if future.done() and future.result().success:
                return future.result()
        sys.exit(f"The service {name} failed:\n{self._process.log}")

    def send(self, sample: ImuSample) -> None:
        truth = rotation.multiply(self._turn, sample.orientation or ())
        self._sent[sample.stamp] = sample._replace(orientation=tuple(truth.tolist()))
        self._publisher.publish(contents.raw_message(sample._replace(orientation=None)))

    def spin_until(self, moment: float) -> None:
        rclpy.spin_once(self.node, timeout_sec=0.0)
        while (left := moment - time.monotonic()) > 0:
            rclpy.spin_once(self.node, timeout_sec=left)

    def _on_estimate(self, message: Any) -> None:
        heard = contents.imu_sample(message)
        sent, q = self._sent[heard.stamp], heard.orientation or (1.0, 0.0, 0.0, 0.0)
        belief = Belief(
            tuple(message.orientation_covariance), tuple(np.subtract(sent.gyro, heard.gyro))
        )
        self.outputs.append(Output(heard.stamp, q, belief, heard.gyro, heard.accel, False, q, sent))
        if len(self.outputs) % 100 == 0:
            roll, pitch, yaw = np.degrees(rotation.rpy_from_wxyz(q))
            error = np.degrees(rotation.angle_between(q, sent.orientation or ()))
            print(
                f"roll {roll:7.1f}°   pitch {pitch:7.1f}°   yaw {yaw:7.1f}°   error {error:5.2f}°",
                flush=True,
            )
