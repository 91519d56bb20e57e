import os
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# What a command prints must not depend on which test happens to compile first.
os.environ["SIDESTEP_QUIET"] = "1"


@pytest.fixture(scope="session")
def data():
    """The folder of real robots, depth frames and plans, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip(f"the real robots, frames and plans are not at {DATA}")
    return DATA


# Tests under a ros folder import ROS, so they are collected only where it and this package are sourced.
_PREFIXES = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
collect_ignore_glob = [] if any(Path(p, "share/sidestep").is_dir() for p in _PREFIXES) else ["*/ros/*"]
