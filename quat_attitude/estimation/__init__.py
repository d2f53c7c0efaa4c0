"""From IMU samples to attitude: settings, screening, propagation and the filter."""
