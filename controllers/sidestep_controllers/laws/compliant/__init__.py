"""Cartesian impedance control with hand guiding."""
