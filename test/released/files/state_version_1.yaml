format: quat_attitude state
# What the attitude node has learned, in SI units. It is safe to delete this file.
version: 1
node: /attitude
sensor:
  topic: /imu
  frame: imu
  calibration:
    accel_bias: [0.0, 0.0, 0.01]
    mag_bias_x: 1.0e-05
learned:
  gyro_bias:
    values: [0.009998967046993922, -0.01999804386258669, 0.014999210007513912]
    sigmas: [0.00034382521925816243, 0.0003439119055938249, 0.0003923353423926213]
    saved: {time: 1798155645.3635793, boot: 00000000-0000-4000-8000-000000000000}
attitude:
  sensor_rpy: [-1.5969670328352947e-05, 3.4697556215101955e-05, 1.5000022085984495]
  world_frame: enu
  yaw_sigma: 0.0022938316750000017
  rate: 2.839596182292419e-06
  stamp: 1009950000000
  saved: {time: 1798155645.3637106, boot: 00000000-0000-4000-8000-000000000000}
end: true
