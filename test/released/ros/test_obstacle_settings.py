import json
from pathlib import Path

import pytest

from sidestep_bringup.ros.sidecar import SETTINGS

pytestmark = pytest.mark.ros


def test_the_released_settings_of_the_obstacle_input_stay():
    released = json.loads((Path(__file__).parents[1] / "names.json").read_text())["obstacles"]
    assert released and set(released) <= set(SETTINGS)
