"""What the pipeline knows of free space, on rendered frames."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from sidestep_description.kinematics import sphere_centres
from sidestep_vision.settings import Attachment, Settings
from vision.rig import HOME, PERIOD, Rig, camera

TABLE = ((-0.35, -0.9, -0.8), (1.0, 0.9, 0))
CABINET = ((1.3, 0.1, 0), (1.4, 0.9, 1.5))
SMALL = (212, 120)
AWAY = (0, 0, -9)


def read(space, field, points):
    at = (np.atleast_2d(points) - space.origin) / space.cell
    return map_coordinates(getattr(space, field) / 100, at.T, order=1).squeeze()


def gaps(rig, space, q=HOME, field="to_unseen"):
    return read(space, field, sphere_centres(rig.robot, q)) - rig.robot.control_points.radii


def later(rig, q=HOME, balls=()):
    """The space a tenth of a second on."""
    rig.t += 2 * PERIOD
    return rig.step(q, balls).space


def column(x, y):
    return [(x, y, z) for z in np.linspace(0.2, 1.5, 8)]


def test_there_is_no_space_unless_it_is_asked_for_and_none_is_free_before_the_first_frames():
    assert Rig(camera(size=SMALL)).step().space is None
    space = Rig(camera(size=SMALL), space=True).pipeline.obstacles().space
    assert not space.to_unseen.any()
    assert "every camera" in space.describe((0, 0, 0))


@pytest.mark.parametrize("sides", [(1.9,), (-1.9,), (1.9, -1.9)])
def test_the_arm_does_not_fear_its_shadow_in_the_reference_cell(sides):
    cameras = [camera((0.9, y, 1.9), (0.7, 0, 0.2), str(y), SMALL) for y in sides]
    rig = Rig(*cameras, floor=-0.8, fixtures=[TABLE], space=True)
    for pan in np.linspace(-1.0, 0.6, 17):
        q = np.array([pan, -1.25, 1.75, -2.07, -1.57, 0])
        found = gaps(rig, later(rig, q), q)
        assert found.min() > 0.15
        assert found[rig.robot.control_points.bodies > 3].min() > 0.45


def test_a_blind_corner_counts_and_is_named_unless_it_is_declared_empty():
    lens, place = camera((2.4, 0, 1.5), (0.7, 0, 0.5), size=SMALL), (0.85, 0.5, 0.5)
    space = later(Rig(lens, fixtures=[CABINET], space=True))
    assert read(space, "to_unseen", place) == 0
    assert read(space, "to_unseen", (0.85, -0.2, 0.5)) == pytest.approx(0.33, abs=0.06)
    assert space.describe(place).endswith("0.5, 0.5): hidden from one")
    assert "outside one's view" in space.describe((1.5, -1.6, 1.2))
    settings = Settings(empty=[{"min": (0, 0, 0), "max": (1.4, 1.5, 1.6)}])
    space = later(Rig(lens, fixtures=[CABINET], space=True, settings=settings))
    assert min(read(space, field, place) for field in ("to_unseen", "to_unknown")) > 0.4


def test_a_patch_with_no_reading_counts_while_it_lasts_and_dropouts_do_not():
    rig, place = Rig(camera(size=SMALL), space=True), (0.9, 0.5, 0.6)

    def spoilt(pixels, count=1):
        for _ in range(count):
            rig.t += 0.1
            rig.pipeline.add_joint_state(rig.t, HOME)
            frame = rig.render()
            frame.depth[pixels] = np.nan
            rig.pipeline.add_frame(frame)
        return rig.pipeline.obstacles().space

    assert read(spoilt(rig.random.random(SMALL[::-1]) < 0.25), "to_unseen", place) > 0.4
    space = spoilt(np.s_[:90, 65:150], 12)
    assert read(space, "to_unseen", place) == 0
    assert "one has no reading there" in space.describe(place)
    assert gaps(rig, later(rig)).min() > 0.15


def test_the_space_behind_a_person_counts_and_clears_when_they_leave():
    rig = Rig(camera((3.0, 0.6, 1.6), (0.7, 0.6, 0.8), size=SMALL), radii=[0.2] * 8, space=True)
    behind = (0.6, 0.9, 0.6)
    assert read(later(rig, balls=[AWAY] * 8), "to_unseen", behind) > 0.4
    for _ in range(8):
        space = later(rig, balls=column(1.7, 0.75))
    assert read(space, "to_unseen", behind) == 0
    assert "hidden from one by an obstacle" in space.describe(behind)
    assert read(later(rig, balls=[AWAY] * 8), "to_unseen", behind) > 0.4


def test_someone_beside_the_arms_shadow_may_reach_into_it_until_they_leave():
    rig = Rig(camera((0.6, 2.2, 0.9), (0.5, 0, 0.6), size=SMALL), radii=[0.12], space=True)
    shaded = (0.45, -0.35, 0.55)
    assert read(later(rig, balls=AWAY), "to_unseen", shaded) > 0.2
    assert read(later(rig, balls=(0.7, -0.4, 0.7)), "to_unseen", shaded) < 0.04
    assert read(later(rig, balls=AWAY), "to_unseen", shaded) > 0.2


def test_a_pocket_that_nobody_could_have_reached_does_not_count():
    rig, place = Rig(camera((0.6, 0.01, 3.0), (0.6, 0, 0), size=SMALL), space=True), (1.3, 0, 0.4)
    later(rig)
    for _ in range(5):
        rig.t += 0.1
        rig.pipeline.add_joint_state(rig.t, HOME)
        frame = rig.render()
        x, y, z, _ = np.linalg.inv(frame.camera.root_from_optical) @ (*place, 1)
        u, v = int(frame.camera.fx * x / z + frame.camera.cx), int(frame.camera.fy * y / z + frame.camera.cy)
        frame.depth[v - 10 : v + 10, u - 10 : u + 10] = np.nan
        rig.pipeline.add_frame(frame)
    space = rig.pipeline.obstacles().space
    assert read(space, "to_unknown", place) == 0
    assert read(space, "to_unseen", place) > 0.2


def test_learned_scenery_is_unknown_but_a_fixture_and_what_the_arm_has_since_hidden_are_not():
    lens, stand = camera(size=SMALL), ((0.6, -0.7, 0), (0.9, -0.4, 0.15))
    over = (0.75, -0.55, 0.25)
    declared = Rig(lens, fixtures=[((0.4, -0.9, 0), (1.1, -0.2, 0.02))], space=True)
    assert read(later(declared, HOME + np.eye(6)[0]), "to_unknown", over) > 0.3
    rig = Rig(lens, fixtures=[stand])
    rig.pipeline = type(rig.pipeline)(rig.robot, ["one"], floor=0.0, space=True)
    rig.pipeline.add_joint_state(0.0, HOME + np.eye(6)[0])
    rig.pipeline.learn_background(rig.render(HOME + np.eye(6)[0]))
    space = later(rig, HOME + np.eye(6)[0])
    assert read(space, "to_unknown", over) == pytest.approx(0.09, abs=0.04)
    assert read(space, "to_unseen", over) > 0.3
    for _ in range(5):
        space = later(rig)
    assert gaps(rig, space, field="to_unknown")[-1] > 0.3


def test_the_load_is_not_unknown():
    rig = Rig(camera(size=SMALL), radii=[0.12], space=True)
    rig.pipeline.attach("part", Attachment(box=(0.25, 0.25, 0.25), at=(0, 0, 0.15)))
    centre = (0.888, 0.174, 0.32)
    assert read(later(rig, balls=centre), "to_unknown", centre) > 0.1


def test_the_interval_is_the_slowest_cameras():
    rig = Rig(camera(size=SMALL), camera((2, -1, 1), name="two", size=SMALL))
    for k in range(9):
        rig.t += PERIOD
        rig.pipeline.add_joint_state(rig.t, HOME)
        for index in range(1 if k % 3 else 2):
            rig.pipeline.add_frame(rig.render(index=index))
    assert rig.pipeline.obstacles().interval == pytest.approx(0.1)


@pytest.mark.parametrize(("timeout", "steady"), [(0.3, False), (0.45, True)])
def test_a_camera_too_slow_for_the_timeout_is_not_good_until_it_quickens(timeout, steady):
    rig, found = Rig(camera(size=SMALL), camera_timeout=timeout), []
    for stamp in [*np.arange(6) * 0.2, *(1 + np.arange(1, 20) * 0.09)]:
        for t in (stamp, stamp + 0.2):
            rig.pipeline.add_joint_state(t, HOME)
        rig.pipeline.add_frame(replace(rig.render(), stamp=stamp))
        found.append(rig.pipeline.obstacles())
    assert [o.seen_at > 0 for o in found[2:12]] == [steady] * 10
    assert ("camera 'one' is too slow for camera_timeout, 0.3 s" in found[5].trouble) != steady
    assert (found[-1].trouble, found[-1].seen_at) == ("", stamp)
