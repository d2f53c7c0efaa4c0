"""Propagation, tilt, heading, covariance and smoothing, on clean samples in SI units."""
