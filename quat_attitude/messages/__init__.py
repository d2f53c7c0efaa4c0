"""The wire format and the contents of ROS messages, for the node and for bags alike."""
