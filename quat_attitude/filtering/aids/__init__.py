"""Sources of measurements. Each hands the Kalman filter a `Measurement`."""
