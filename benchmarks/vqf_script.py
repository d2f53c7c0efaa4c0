"""What a user might write in place of `quat-attitude estimate BAG -o CSV`."""

import sys
from pathlib import Path

import numpy as np
import vqf
from rosbags.highlevel import AnyReader


def main(bag: str, output: str) -> None:
    rows = []
    with AnyReader([Path(bag)]) as reader:
        connections = [c for c in reader.connections if c.msgtype == "sensor_msgs/msg/Imu"]
        for connection, _, data in reader.messages(connections):
            m = reader.deserialize(data, connection.msgtype)
            stamp, g, a = m.header.stamp, m.angular_velocity, m.linear_acceleration  # type: ignore[attr-defined]
            rows.append((stamp.sec + stamp.nanosec * 1e-9, g.x, g.y, g.z, a.x, a.y, a.z))
    table = np.array(rows)
    dt = float(np.median(np.diff(table[:, 0])))
    w, x, y, z = vqf.VQF(dt).updateBatch(table[:, 1:4].copy(), table[:, 4:].copy())["quat6D"].T
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - x * z), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    columns = np.column_stack([table[:, 0], x, y, z, w, roll, pitch, yaw])
    np.savetxt(output, columns, fmt="%.9f", delimiter=",")


if __name__ == "__main__":
    main(*sys.argv[1:])
