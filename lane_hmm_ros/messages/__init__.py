"""Estimates and maps as ROS messages, with no ROS: the node and the bag writer each bring their message classes."""
