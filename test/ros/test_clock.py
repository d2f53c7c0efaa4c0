"""With use_sim_time, a clock that stands is told from a driver that has died."""

import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock

from support.robot import imu
from tools.processes import wait_until


class Simulator:
    def __init__(self, robot):
        self.clock = robot.publisher(Clock, "/clock", 10)
        self.node = robot.start(use_sim_time=True)
        self.steps = 0
        assert wait_until(self.clock.get_subscription_count)

    def run_until(self, words, driver=True):
        seen = len(self.node.diagnostics.raw)

        def step():
            message = imu(self.steps / 100)
            self.steps += 1
            self.clock.publish(Clock(clock=message.header.stamp))
            if driver:
                self.node.input.publish(message)
            return any(words in m.status[0].message for m in self.node.diagnostics.all(seen))

        assert wait_until(step), self.node.status()[0].message

    def levels(self):
        return {message.status[0].level for message in self.node.diagnostics.all()}


@pytest.fixture
def simulator(robot):
    return Simulator(robot)


def test_a_pause_is_no_error_and_is_recovered_from(robot, simulator):
    node = simulator.node
    simulator.run_until("OK")
    assert node.status_that_says("The clock has stopped: ").level == DiagnosticStatus.WARN
    simulator.run_until("OK")
    node.poses.exactly(simulator.steps)
    robot.node.destroy_publisher(simulator.clock)
    node.status_that_says("has ended")
    assert DiagnosticStatus.ERROR not in simulator.levels()
    assert "driver" not in node.process.log


def test_a_driver_that_dies_while_the_clock_runs_is_an_error_even_in_a_later_pause(simulator):
    simulator.node.status_that_says("The clock has stopped")  # it starts paused
    simulator.run_until("OK")
    simulator.run_until("check the driver", driver=False)
    time.sleep(2)
    assert simulator.node.status()[0].level == DiagnosticStatus.ERROR


def test_no_clock_at_all_is_named(robot):
    status = robot.start(use_sim_time=True).status_that_says("there is no /clock")
    assert status.level == DiagnosticStatus.ERROR
