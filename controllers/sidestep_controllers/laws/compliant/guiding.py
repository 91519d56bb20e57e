"""What a push on the tool means: nothing, a nudge, a guiding hand, or too much."""

import numpy as np

from sidestep_controllers import Array, Parameters, parameter

DRIFT, STIFF, GUIDED, HELD = range(4)


class GuidingParameters(Parameters):
    stiff_from: float = parameter(2.0, "N", "A smaller force is taken for drift of the estimate.", 0, 1000)
    guide_from: float = parameter(20.0, "N", "From this force the tool follows the hand.", 0.1, 1e4)
    hold_from: float = parameter(200.0, "N", "Above this force the arm holds its place.", 0.1, 1e4)
    hysteresis: float = parameter(0.2, "", "A mode is left this share under the force that began it.", 0, 0.9)
    resistance: float = parameter(0.1, "", "The share of a light push that is pushed back.", 0, 1)
    guide_gain: float = parameter(1.2, "", "The arm adds this times the hand's force.", 0, 10)
    guide_delay: float = parameter(
        0.3, "s", "A force must last this long to guide, so a blow does not.", 0, 10
    )
    guide_damping: float = parameter(200.0, "N·s/m", "The drag on a guided tool.", 10, 2000)
    guide_speed: float = parameter(0.25, "m/s", "A guided tool is no faster than this.", 0.01, 2)
    side_share: float = parameter(
        0.3, "", "A component under this share of the largest does not guide.", 0, 1
    )


def next_mode(mode: int, force: float, p: GuidingParameters) -> int:
    """The mode for a force in N. A threshold that `mode` has passed is lowered by the hysteresis."""
    kept = 1.0 - p.hysteresis
    if force > p.hold_from * (kept if mode >= HELD else 1.0):
        return HELD
    if force >= p.guide_from * (kept if mode >= GUIDED else 1.0):
        return GUIDED
    return STIFF if force >= p.stiff_from * (kept if mode >= STIFF else 1.0) else DRIFT


def main_components(force: Array, share: float) -> Array:
    """Algorithm 1: `force` without the components under `share` of its largest."""
    return np.where(np.abs(force) >= share * np.abs(force).max(), force, 0.0)
