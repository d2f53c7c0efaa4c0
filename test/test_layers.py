"""Imports run one way. The contracts are in pyproject.toml."""

import subprocess
import sys
from pathlib import Path

import pytest


def test_imports_run_one_way():
    pytest.importorskip("importlinter", reason="import-linter is not installed")
    # In a process of its own: here, the package's path may also hold an installed copy.
    lint_imports = "from importlinter.cli import lint_imports_command as run; run()"
    result = subprocess.run(
        [sys.executable, "-c", lint_imports, "--no-cache"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
