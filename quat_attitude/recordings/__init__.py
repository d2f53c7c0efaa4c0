"""Recordings in and out: bags, CSV and plots. Nothing here needs ROS."""
