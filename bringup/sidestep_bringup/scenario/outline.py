"""A large scenario without its obstacles' timetables, which are nearly all of it.

Parsing 20 MB of YAML takes a minute, so the limits are first tried on what is left.
"""

import re
from pathlib import Path
from typing import Any

from sidestep_bringup.scenario.limits import LONGEST_RUN, MOST_WAYPOINTS
from sidestep_description.common import MAX_YAML_BYTES, InputError, parse_yaml, read_text

STILL = ({"t": 0, "at": (0, 0, 0)},)  # stands in for a timetable
_LARGE = 500_000  # bytes
_CUT = "path that is cut short"
# Up to the next key, a timetable has only `t`, `at`, numbers, punctuation and comments.
_TIMETABLE = re.compile(r"""path(["']? *:(?:[-+\s{}\[\],:"'0-9.eEat]++|#.*+)*+)""")
_TIME = re.compile(r"""t(?<!at)["']? *:""")
_NUMBER = re.compile(r"\s*(\d+\.?\d*([eE][-+]?\d+)?)")


def read_outline(path: Path, longest: dict[tuple[str, ...], int]) -> Any:
    """The YAML with STILL for each timetable but the first that is too long; None if that is no help."""
    try:
        if path.stat().st_size < _LARGE:
            return None
    except (OSError, ValueError):
        return None
    text = read_text(path, MAX_YAML_BYTES)
    if 2 * len(short := _abridged(text)) > len(text):
        return None
    try:
        content = next(iter(parse_yaml(short, str(path), longest)), None)
    except InputError as error:
        if "not valid YAML" in str(error):  # perhaps only as it was cut
            return None
        raise
    obstacles = content.get("obstacles") if isinstance(content, dict) else None
    if not isinstance(obstacles, list):
        return None
    for obstacle in obstacles:
        if isinstance(obstacle, dict) and _CUT in obstacle:
            del obstacle[_CUT]
            obstacle["path"] = STILL
    return content


def _abridged(text: str) -> str:
    """A cut from one key `t` to another leaves the brackets and the indentation whole."""
    spared = False

    def cut(found: re.Match[str]) -> str:
        nonlocal spared
        timetable = re.sub("#.*", "", found[1])
        if len(times := [key.span() for key in _TIME.finditer(timetable)]) < 2:
            return found[0]
        end = _NUMBER.match(timetable, times[-1][1])
        if not spared and (len(times) > MOST_WAYPOINTS or (end and float(end[1]) > LONGEST_RUN)):
            spared = True
            return found[0]
        return _CUT + timetable[: times[0][0]] + timetable[times[-1][0] :]

    return _TIMETABLE.sub(cut, text)
