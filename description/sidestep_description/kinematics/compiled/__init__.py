"""Kinematics and dynamics over preallocated records, for compiled code."""
