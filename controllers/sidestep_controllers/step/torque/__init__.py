"""Torque commands, and the estimate of external forces."""
