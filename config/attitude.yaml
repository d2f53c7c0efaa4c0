# Every parameter, at its default. Copy this file and pass it as params_file:=PATH,
# or to quat-attitude estimate as --params-file PATH.
/**:
  ros__parameters:
    mode: fused                    # or gyro: propagation alone
    initial_rpy: [0.0, 0.0, 0.0]   # rad; in fused mode the accelerometer sets roll and pitch

    # The sensor
    gyro_timing: interval          # or instant: each sample is the rate at its own stamp
    gyro_unit: rad/s               # or deg/s
    accel_unit: auto               # or m/s^2, g
    constant_dt: 0.0               # s; above 0, replaces stamp differences
    separate_accel: false          # true: the acceleration comes on imu/accel, as from a camera
    gyro_bias_limit: 0.095         # rad/s; the largest bias expected on an axis

    # Calibration, as quat-attitude calibrate writes it: matrix * (reading - bias), by rows
    gyro_bias: [0.0, 0.0, 0.0]     # rad/s
    gyro_matrix: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    accel_bias: [0.0, 0.0, 0.0]    # m/s^2
    accel_matrix: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]

    # Heading
    use_mag: false
    declination: 0.0               # rad; magnetic north east of true north
    mag_bias_x: 0.0                # tesla
    mag_bias_y: 0.0
    mag_bias_z: 0.0
    mag_matrix: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    learn_mag_bias: true           # what is left of the offset

    use_odom: false                # speed and rate of turn from odom, to steady tilt and yaw

    use_gnss: false                # true heading and a better tilt from gnss/fix and gnss/velocity
    moves_along_x: false           # true for a car or a differential drive

    use_yaw_reference: false       # the base's yaw from two antennas, a map or a dock
    yaw_reference_world: enu       # or ned: clockwise from north
    yaw_reference_sigma: 0.035     # rad, where the message gives no variance

    # Frames
    world_frame: enu               # or nwu, ned
    base_frame: ""                 # such as base_link; empty: the sensor's frame
    imu_in_base_frame: false       # true: imu/data describes base_frame too
    fixed_frame: world
    # child_frame: attitude        # left out, it is NAMESPACE/attitude
    publish_tf: true
    reverse_tf: false              # swap parent and child

    remove_gravity_vector: false   # in imu/data
    publish_rate: 0.0              # Hz; above 0, the most outputs in a second
    state_file: ""                 # a path: keep what was learned across restarts
    fast_path: true                # false: take samples through rclpy's standard executor
