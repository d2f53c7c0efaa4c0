"""Passes samples through screening to the filter, and provides the Python interface."""
