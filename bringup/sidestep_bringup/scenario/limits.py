"""Limits on the size of a run, which is held in memory."""

LONGEST_PLAN = 1800.0  # s
LONGEST_RUN = 3600.0  # s
MOST_BALLS = 1024
