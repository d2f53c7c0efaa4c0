"""Recordings in and out: bags, CSV, the simulator and plots. Nothing here needs ROS."""
