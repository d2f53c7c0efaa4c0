"""The test's side of the DDS graph: starts real node processes, feeds them and listens."""

import time
from threading import Thread

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from quat_attitude.ros.process import LATCHED
from tools.processes import Process, node_command, wait_until

START = 1_700_000_000 * 10**9
UP = (0.0, 0.0, 9.80665)
# For a node that is fed faster than a sensor would: best effort loses samples on a busy machine.
LOSSLESS = {
    f"qos_overrides./{topic}.subscription.reliability": "reliable"
    for topic in ("imu/data_raw", "imu/mag", "odom")
}


def imu(t, gyro=(0, 0, 0), accel=UP, frame="imu_link"):
    """`t` is seconds after START, or None for a zero stamp."""
    message = Imu()
    set_header(message, t, frame)
    set_xyz(message.angular_velocity, gyro)
    set_xyz(message.linear_acceleration, accel)
    return message


def set_header(message, t, frame):
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(0 if t is None else START + round(float(t) * 1e9), 10**9)
    message.header.frame_id = frame


def set_xyz(target, values):
    target.x, target.y, target.z = map(float, values)


def stream(count, start=0.0, **readings):
    return [imu(start + step / 100, **readings) for step in range(count)]


def transform(parent, child, q=(1, 0, 0, 0)):
    item = TransformStamped(child_frame_id=child)
    item.header.frame_id = parent
    item.transform.rotation.w = float(q[0])
    set_xyz(item.transform.rotation, q[1:])
    return TFMessage(transforms=[item])


def wxyz(q):
    return np.array([q.w, q.x, q.y, q.z])


def xyz(v):
    return np.array([v.x, v.y, v.z])


def stamp_of(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def attitudes(poses):
    return np.array([wxyz(pose.pose.orientation) for pose in poses])


class Inbox:
    """What a topic has carried, decoded by rclpy when it is asked for."""

    def __init__(self, node, kind, topic, qos):
        self.raw, self._kind = [], kind
        node.create_subscription(kind, topic, lambda data: self.raw.append(data), qos, raw=True)

    def all(self, first=0):
        return [deserialize_message(data, self._kind) for data in self.raw[first:]]

    def exactly(self, count, seconds=20):
        wait_until(lambda: len(self.raw) >= count, seconds)
        time.sleep(0.1)
        assert len(self.raw) == count, f"{len(self.raw)} messages in place of {count}"
        return self.all()


class Robot:
    def __init__(self, stack):
        self._stack = stack
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._running, self._clients = True, {}
        thread = Thread(target=self._spin)
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, self, "_running", False)

    def _spin(self):
        while self._running:
            self._executor.spin_once(timeout_sec=0.05)

    def run(self, command):
        process = Process([str(word) for word in command])
        self._stack.callback(process.stop)
        return process

    def listen(self, kind, topic, qos=20000):
        return Inbox(self.node, kind, topic, qos)

    def publisher(self, kind, topic, qos=20000):
        return self.node.create_publisher(kind, topic, qos)

    def publish_static(self, *arguments):
        self.publisher(TFMessage, "/tf_static", LATCHED).publish(transform(*arguments))

    def call(self, kind, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        client = self._clients[name]
        assert client.wait_for_service(20)
        future = client.call_async(kind.Request(**fields))
        assert wait_until(future.done)
        return future.result()

    def start(self, *ros_args, **options):
        return Attitude(self, ros_args, **options)


class Ports:
    """An attitude node's topics and services, whoever started it."""

    def __init__(self, robot, namespace=""):
        self._robot, self._prefix, self._sent = robot, f"{namespace}/attitude", 0
        self.poses = robot.listen(PoseStamped, f"{self._prefix}/pose")
        self.tf = robot.listen(TFMessage, "/tf")
        self.diagnostics = robot.listen(DiagnosticArray, "/diagnostics")

    def call(self, kind, name, **fields):
        return self._robot.call(kind, f"{self._prefix}/{name}", **fields)

    def set(self, **values):
        parameters = [
            Parameter(name, value=value).to_parameter_msg() for name, value in values.items()
        ]
        return self.call(
            SetParametersAtomically, "set_parameters_atomically", parameters=parameters
        ).result

    def get(self, name):
        return self.call(GetParameters, "get_parameters", names=[name]).values[0]

    def status(self):
        """The next diagnostic status that was made after all our samples, and its values."""
        seen, found = len(self.diagnostics.raw), []

        def look():
            for message in self.diagnostics.all(seen):
                [status] = message.status
                values = {item.key: item.value for item in status.values}
                ours = status.name.startswith(f"{self._prefix[1:]}:")
                if ours and int(values["samples_received"]) >= self._sent:
                    found.append((status, values))
            return found

        assert wait_until(look), f"no status that counts {self._sent} samples"
        return found[0]

    def status_that_says(self, words):
        """The first status from now on that has these words in it."""
        deadline = time.monotonic() + 30
        while words not in (status := self.status()[0]).message:
            assert time.monotonic() < deadline, status.message
        return status

    def wait_until_connected(self, publisher=None):
        # Its messages show that it has found our subscriptions. Its answer shows the same of our
        # publishers, since discovery keeps their order and the client is the newest.
        self.status()
        assert self.get("mode").string_value
        if publisher:
            assert wait_until(publisher.get_subscription_count)


class Attitude(Ports):
    def __init__(
        self, robot, ros_args, namespace="", topic=None, qos=20000, feed=True, **parameters
    ):
        super().__init__(robot, namespace)
        self.imu = robot.listen(Imu, f"{namespace}/imu/data")
        self.input = (
            robot.publisher(Imu, topic or f"{namespace}/imu/data_raw", qos) if feed else None
        )
        self.process = robot.run(
            node_command("-r", f"__ns:={namespace or '/'}", *ros_args, **parameters)
        )
        assert self.process.says("Listening on"), self.process.log
        self.wait_until_connected(self.input if feed is True else None)

    def send(self, messages, pause=0.001):
        for message in messages:
            self.input.publish(message)
            self._sent += 1
            time.sleep(pause)

    def attitudes(self, count):
        return attitudes(self.poses.exactly(count))

    def warnings(self):
        return [line for line in self.process.log.splitlines() if "[WARN]" in line]

    def errors(self):
        return [line for line in self.process.log.splitlines() if "[ERROR]" in line]
