import os
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real robots, depth frames and plans, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip(f"the real robots, frames and plans are not at {DATA}")
    return DATA


# Tests under a ros folder import ROS, so they are collected only where it is sourced.
collect_ignore_glob = [] if "AMENT_PREFIX_PATH" in os.environ else ["*/ros/*"]
