from dataclasses import replace

import numpy as np
import pytest

from sidestep_description import InputError
from sidestep_vision.camera import Pace
from vision.rig import HOME, PERIOD, Rig, camera


def feed(rig, frame, q=HOME):
    rig.t += PERIOD
    rig.pipeline.add_joint_state(rig.t, q)
    rig.pipeline.add_frame(replace(frame, stamp=rig.t))
    return rig.pipeline.obstacles()


@pytest.mark.parametrize("floor", [0.0, None])
def test_a_frozen_image_is_not_good_and_a_live_one_is(floor):
    rig = Rig(floor=floor)
    frame = rig.render()
    good = feed(rig, frame)
    frozen = feed(rig, frame)
    assert (good.trouble, frozen.seen_at) == ("", good.stamp)
    assert "'one' is frozen" in frozen.trouble
    assert rig.step().seen_at == rig.t


@pytest.mark.parametrize("floor", [0.0, None])
@pytest.mark.parametrize("rounded", [False, True])
def test_a_noise_free_image_is_frozen_only_once_the_arm_has_moved(floor, rounded):
    rig = Rig(floor=floor, noise=0)
    frame = rig.render()
    frame = replace(frame, depth=frame.depth.round(3)) if rounded else frame
    assert [feed(rig, frame).trouble for _ in range(3)] == [""] * 3
    assert "frozen" in feed(rig, frame, HOME + 0.1).trouble


@pytest.mark.parametrize("value", [np.nan, 0, -np.inf, 0.02])
def test_a_covered_lens_is_not_good(value):
    rig = Rig()
    frame = rig.render()
    frame.depth[:200] = value
    obstacles = feed(rig, frame)
    assert obstacles.seen_at == -np.inf
    assert "no reading in 8" in obstacles.trouble


def test_a_silent_camera_holds_back_seen_at():
    rig = Rig(camera(), camera((2, -1, 1), name="two"))
    last = rig.step().stamp
    for _ in range(10):
        obstacles = feed(rig, rig.render())
    assert (obstacles.seen_at, obstacles.trouble) == (last, "camera 'two' is silent")


def test_the_arm_is_posed_at_the_stamp_of_the_image():
    rig = Rig()
    for t in np.arange(-0.2, 0.1, 0.002):
        rig.pipeline.add_joint_state(t, HOME + 2 * t)
    assert 4 not in rig.pipeline.add_frame(rig.render())
    assert not rig.pipeline.add_frame(replace(rig.render(), stamp=5.0)).any()
    assert "no joint state" in rig.pipeline.obstacles().trouble
    assert rig.pipeline.obstacles().seen_at == 0


def test_frames_that_do_not_fit_are_refused():
    rig = Rig()
    frame = rig.render()
    with pytest.raises(InputError, match="424×240"):
        feed(rig, replace(frame, depth=frame.depth.T))
    with pytest.raises(InputError, match="did you mean 'one'"):
        feed(rig, replace(frame, camera=camera(name="once")))


def test_a_quick_camera_with_an_outage_or_two_is_not_too_slow():
    pace = Pace()
    for stamp in np.cumsum([PERIOD] * 30 + [0.35, PERIOD, PERIOD, PERIOD, 0.35, PERIOD]):
        pace.note(stamp, stamp + 0.07, 0.3)
        assert pace.trouble == ""
    assert pace.interval == 0.3
