"""Real ROS 2 processes for the tests, on loopback and each test cell in a domain of its own."""
