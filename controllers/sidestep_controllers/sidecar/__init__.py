"""The step as the C++ plugin hosts it: all that its sidecar does without ROS."""
