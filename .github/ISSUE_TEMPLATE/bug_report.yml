name: Bug report
description: A wrong attitude, a false warning, a crash, or a file that is refused.
labels: [bug]
body:
  - type: markdown
    attributes:
      value: docs/troubleshooting.md lists common symptoms and their fixes.
  - type: textarea
    id: problem
    attributes:
      label: What happened, and what did you expect?
      description: Also say how the robot or the sensor really moved.
    validations:
      required: true
  - type: textarea
    id: setup
    attributes:
      label: Your setup
      value: |
        - Output of `quat-attitude --version`, or the commit:
        - ROS release and middleware, if any:
        - IMU, its driver and its rate:
        - Kind of robot, and other sensors in use:
        - Command or launch file, and parameters:
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        For the node, paste its log and the status named "attitude: estimate" from
        `ros2 topic echo --full-length /diagnostics`, taken while the problem shows. For the command
        line, paste all that it printed.
      render: text
    validations:
      required: true
  - type: textarea
    id: recording
    attributes:
      label: A short bag
      description: >-
        Attach a zip of a bag or a CSV file that shows the problem. About a minute is enough. Start
        with five seconds at rest, as in `ros2 bag record /imu/data_raw /tf_static`, and add the
        topics of the other sensors in use. Attachments are public, and GNSS fixes show where you
        were.
