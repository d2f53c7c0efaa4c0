"""Joins screening to filtering, and offers the two as the Python call."""
