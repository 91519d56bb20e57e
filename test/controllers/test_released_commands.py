"""The bundled laws, and laws written for release 0.1.0, still command what they did then."""

from pathlib import Path

import numpy as np
import pytest

from controllers.spread import CASES, commands

RELEASED = np.load(Path(__file__).with_name("released_commands.npz"))
MENDED = {
    "released-shy": 1e-3,  # it gets less of the plan's acceleration while it does not follow the plan
    "follower-cancel": 2e-3,  # rad; the stop is now the one that the braking check rehearses
    "barrier-person": 0.01,  # its swings beside the person now settle
}


@pytest.mark.parametrize("name", CASES)
def test_the_commands_are_the_released_ones(name):
    np.testing.assert_allclose(commands(*CASES[name]), RELEASED[name], atol=MENDED.get(name, 2e-4))
