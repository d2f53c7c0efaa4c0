"""Fits the errors of a gyro, an accelerometer and a magnetometer to samples."""
