"""Limits on the size of a run, which is held in memory."""

from sidestep_description.common import InputError

LONGEST_PLAN = 1800.0  # s
LONGEST_RUN = 3600.0  # s
MOST_BALLS = 1024
MOST_WAYPOINTS = 10_000  # of one obstacle


def check_duration(seconds: float) -> None:
    """Of a plan."""
    if seconds > LONGEST_PLAN:
        raise InputError(
            f"the motion lasts {seconds:g} s, but the longest allowed is {LONGEST_PLAN:g} s; "
            "times are in seconds, unless a table's column is headed like 't [ms]'"
        )
