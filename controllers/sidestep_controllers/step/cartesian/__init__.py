"""Cartesian goals: a pose or a periodic path for the tool."""
