"""Stamps, units, mounting and sensor faults, with their wording."""
