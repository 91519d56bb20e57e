import numpy as np
import pytest

from sidestep_description import InputError
from sidestep_description.kinematics.forward import link_pose, tool_pose
from sidestep_vision.segmentation.labels import OBSTACLE, WORKPIECE
from sidestep_vision.settings import Attachment, Settings
from vision.rig import HOME, PERIOD, Rig, camera

NEAR = camera((1.7, 0.9, 1.0), (1.0, 0.3, 0.1))
ABOVE = camera((1.2, 0.6, 1.4), (1.2, 0.6, 0))
PART, AWAY = np.array([1.2, 0.6, 0.04]), (9, 9, 9)
WALL = [[(1.0, 0.3, 0), (1.1, 0.9, 1.0)]]


def watch(rig, balls, frames=12, step=(0, 0, 0)):
    """The labels that the last of some frames has."""
    for k in range(frames):
        rig.t += PERIOD
        rig.pipeline.add_joint_state(rig.t, HOME)
        labels = rig.pipeline.add_frame(rig.render(HOME, np.add(balls, k * np.array(step))))
    return set(np.unique(labels)) & {WORKPIECE, OBSTACLE}


@pytest.mark.parametrize("lens", [NEAR, ABOVE])
def test_a_small_thing_on_the_table_is_an_obstacle_until_it_has_rested(lens):
    rig = Rig(lens, radii=[0.04])
    assert watch(rig, PART, 3) == {OBSTACLE}
    assert watch(rig, PART) == {WORKPIECE}
    assert len(rig.pipeline.obstacles().radii) == 0
    assert watch(rig, PART, 8, (0.01, 0, 0)) == {OBSTACLE}


@pytest.mark.parametrize(
    ("radius", "place", "options"),
    [
        pytest.param(0.1, (1.2, 0.6, 0.1), {}, id="large"),
        pytest.param(0.04, (1.2, 0.6, 0.11), {}, id="hovering"),
        pytest.param(0.04, (1.2, 0.6, 0.4), {}, id="in the air"),
        pytest.param(0.04, (1.14, 0.6, 0.4), {"fixtures": WALL}, id="against a wall"),
        pytest.param(
            0.05, (1.0, 0.54, 0.05), {"fixtures": [[(1.3, 0.6, 0), (1.35, 0.7, 0.7)]]}, id="half hidden"
        ),
        pytest.param(0.04, PART, {"settings": Settings(workpiece_size=0)}, id="none allowed"),
        pytest.param(
            0.04, PART, {"settings": Settings(zones=[{"min": (0, 0, 0), "max": (1, 1, 1)}])}, id="no zone"
        ),
    ],
)
def test_whatever_is_in_doubt_is_an_obstacle(radius, place, options):
    assert watch(Rig(NEAR, radii=[radius], **options), place) == {OBSTACLE}


def test_a_thing_that_slides_is_an_obstacle_and_one_at_rest_in_a_zone_is_not():
    settings = Settings(zones=[{"min": (1, 0, 0), "max": (1.5, 1, 0.3)}])
    assert watch(Rig(NEAR, radii=[0.04], settings=settings), PART, step=(0.003, 0, 0)) == {OBSTACLE}
    assert watch(Rig(NEAR, radii=[0.04], settings=settings), PART) == {WORKPIECE}


def test_a_hand_at_rest_on_the_table_or_on_a_workpiece_is_an_obstacle():
    forearm = np.linspace(PART + np.array([0, 0.06, 0.02]), (1.25, 0.95, 0.2), 8)
    rig = Rig(NEAR, radii=[0.04] * 9)
    assert watch(rig, [PART, *[AWAY] * 8]) == {WORKPIECE}
    assert watch(rig, [PART, *forearm]) == {OBSTACLE}


def test_the_place_of_a_workpiece_that_has_gone_shelters_nothing():
    rig = Rig(NEAR, radii=[0.04])
    assert watch(rig, PART) == {WORKPIECE}
    assert watch(rig, AWAY, 4) == set()
    assert watch(rig, PART, 2) == {OBSTACLE}


def test_a_tool_and_a_cable_count_as_the_arm_once_declared_and_a_hand_beside_them_does_not():
    rig = Rig(camera((0.9, 1.6, 0.9), (0.6, 0.1, 0.5)), radii=[0.06] + [0.02] * 12 + [0.05])
    tool, elbow = tool_pose(rig.robot, HOME), link_pose(rig.robot, HOME, "forearm_link")
    ends = (tool @ (-0.12, 0, 0, 1))[:3], (elbow @ (0, 0, 0.3, 1))[:3]
    things = [(tool @ (0, 0, 0.14, 1))[:3], *np.linspace(*ends, 12)]
    path = [{"at": (-0.12, 0, 0)}, {"link": "forearm_link", "at": (0, 0, 0.3)}]
    rig.pipeline.attach("gripper", Attachment(box=(0.12, 0.12, 0.2), at=(0, 0, 0.1)))
    assert watch(rig, [*things, AWAY], 1) == {OBSTACLE}
    rig.pipeline.attach("cable", Attachment(radius=0.02, path=path))
    assert watch(rig, [*things, AWAY], 1) == set()
    assert watch(rig, [*things, things[0] + (0, 0.2, 0)], 1) == {OBSTACLE}
    with pytest.raises(InputError, match="did you mean 'forearm_link'"):
        rig.pipeline.attach("cable", Attachment(link="forearm", radius=0.02))
    assert watch(rig, [*things, AWAY], 1) == set()
    rig.pipeline.detach("cable")
    assert watch(rig, [*things, AWAY], 1) == {OBSTACLE}
