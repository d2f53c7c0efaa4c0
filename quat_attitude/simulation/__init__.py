"""Simulated readings with ground truth. Sensors measure a motion, and faults are then added.

    def pivot(t):
        return motions.moving(t, turning=20 * motions.on(t, 5, 8))

    trial = sensors.record(pivot, 30, rate=50, sensors=sensors.Sensors(wheels=sensors.Wheels()))
    trial = trial.spoil(gyro=faults.frozen(6, 7), turn_rate=faults.scaled(1.7))

A `Trial` can also hold a real recording, so the faults apply to those too.
"""
