"""Simulated cases, each with its right outcome."""
