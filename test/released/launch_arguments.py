"""Prints the arguments and defaults that launch files declare, as JSON.

usage: python launch_arguments.py real|stand-in FILE...

The ROS wheels have no `launch`. With `stand-in`, the files run against one that only keeps the
declarations; its modules would outlive a test, which is why this is a program.
"""

import json
import runpy
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from unittest.mock import MagicMock


class StandIn:
    """Finds and loads every module of `launch` and `launch_ros`."""

    def find_spec(self, name, *_):
        if name.partition(".")[0] in ("launch", "launch_ros"):
            return ModuleSpec(name, self, is_package=True)
        return None

    def create_module(self, spec):
        return MagicMock(__path__=[], LaunchDescription=list, DeclareLaunchArgument=Argument)

    def exec_module(self, module):
        pass


class Argument:
    def __init__(self, name, *, default_value=None, **_):
        self.name, self.default_value = name, default_value


def from_stand_in(description):
    return {item.name: item.default_value for item in description if isinstance(item, Argument)}


def from_real(description):
    from launch import LaunchContext
    from launch.utilities import perform_substitutions

    return {
        item.name: item.default_value and perform_substitutions(LaunchContext(), item.default_value)
        for item in description.get_launch_arguments()
    }


def main(kind, *paths):
    if kind == "stand-in":
        sys.meta_path.insert(0, StandIn())
    read = from_stand_in if kind == "stand-in" else from_real
    found = {
        Path(path).name: read(runpy.run_path(path)["generate_launch_description"]())
        for path in paths
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
