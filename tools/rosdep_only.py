"""Runs pytest with only the Python packages that package.xml declares, as `colcon test` does.

usage: ./dev exec python3 -m tools.rosdep_only [PYTEST ARGUMENT...]

The other packages that ./dev installs are hidden from this process.
"""

import re
import sys
from importlib.metadata import packages_distributions
from xml.etree import ElementTree

from .environment import ROOT, python_requirements

# Where the rosdep key is not "python3-" and the name on PyPI.
_KEYS = {"pyyaml": "python3-yaml", "python-dateutil": "python3-dateutil"}


def undeclared_modules() -> set[str]:
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    declared = {element.text for element in manifest if element.tag.endswith("depend")}
    names = {re.split(r"[^\w.-]", line)[0].lower() for line in python_requirements()}
    undeclared = {name for name in names if _KEYS.get(name, f"python3-{name}") not in declared}
    return {
        module
        for module, distributions in packages_distributions().items()
        if {name.lower().replace("_", "-") for name in distributions} <= undeclared
    }


class _Hider:
    def __init__(self, modules: set[str]) -> None:
        self._modules = modules

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in self._modules:
            raise ModuleNotFoundError(f"{name} is not declared in package.xml", name=name)


def main(arguments: list[str]) -> int:
    sys.meta_path.insert(0, _Hider(undeclared_modules()))
    import pytest

    return int(pytest.main(["-p", "no:xdist", "-p", "no:xdist.looponfail", *arguments]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
