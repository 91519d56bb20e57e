"""Like against like: `barrier` beside cbfpy on one problem, and one law compiled beside itself plain."""

import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sidestep_bringup.research.bench.scene import START
from sidestep_bringup.research.bench.steps import (
    FRAME_AGE,
    FRAME_EVERY,
    CompiledStep,
    Round,
    time_compiled,
    timed,
)
from sidestep_controllers import Controller, load_law
from sidestep_controllers.controller import machinery
from sidestep_description.common import Array
from sidestep_description.model import Robot

_PEER_FRAMES = 10  # the peer is timed on one frame's steps in ten
_CALLS = 200


def with_layout(ours: CompiledStep) -> Round:
    """A step's mean time over each frame, with its share of laying out that frame's obstacles."""

    def one_round() -> Array:
        steps = ours().reshape(-1, FRAME_EVERY).sum(axis=1)
        layouts = timed(lambda _: ours.controller.see(ours.obstacles), len(steps))
        return np.asarray((steps + layouts) / FRAME_EVERY)

    return one_round


def cbfpy_step(robot: Robot, ours: CompiledStep) -> Round | None:
    """The same for cbfpy, in the states that our step went through."""
    if not (find_spec("cbfpy") and find_spec("elastiqp")):
        return None
    from sidestep_bringup.research.bench.cbfpy_law import CbfpyBarrier

    p = ours.law.parameters.check({})
    peer = CbfpyBarrier(robot, p, ours.obstacles)

    def one_round() -> Array:
        frames = ours.states.reshape(-1, FRAME_EVERY, *ours.states.shape[1:])[::_PEER_FRAMES]

        def frame(k: int) -> None:
            peer.see(ours.obstacles)
            for q, q_ref, v_ref in frames[k]:
                peer.velocity(FRAME_AGE, q, v_ref + p.kp * (q_ref - q))

        return timed(frame, len(frames)) / FRAME_EVERY

    return one_round


def dls_law(robot: Robot, compiled: bool) -> Round:
    """The law of `dls_law.py` alone, without the step round it."""
    c = Controller(robot, load_law(Path(__file__).with_name("dls_law.py"), compiled=compiled))
    c.activate(START)
    c.step(0.0, START, 0 * START)

    def one_round() -> Array:
        if not compiled:
            return timed(lambda _: c._ask_law(), _CALLS)
        seconds, law = np.zeros(_CALLS), machinery(c).stages[1:2]
        time_compiled(c, time.CLOCK_MONOTONIC, seconds, np.zeros((_CALLS, 3, len(START))), law)
        return seconds

    return one_round
