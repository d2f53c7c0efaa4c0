"""The GNSS receiver: true heading, and a better tilt. docs/heading.md has the equations."""

from .receiver import Receiver

__all__ = ["Receiver"]
