"""MoveIt's own messages, as solids and attachments; and an attached object in a camera's node."""

import numpy as np
import pytest
from geometry_msgs.msg import Point, Transform, Vector3
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker, MarkerArray

from sidestep_controllers import Parameters
from sidestep_controllers.step.safety.solids import distance_to, write_solids
from sidestep_description import InputError, load_robot
from sidestep_description.kinematics.forward import tool_pose
from sidestep_vision.ros.scene_shapes import Scene
from sidestep_vision.segmentation import OBSTACLE
from vision.bus import Bus, array_of, image_of, until
from vision.rig import HOME, Rig, camera

pytest.importorskip("moveit_msgs", reason="MoveIt is not installed")
from shape_msgs.msg import Mesh, MeshTriangle, Plane

from ros_support.scenes import BOX, CYLINDER, SPHERE, PlanningSceneMonitor, change, pose, removal, thing

pytestmark = pytest.mark.ros
UR = load_robot("ur10e")
CUBE = thing("cube", BOX, (1, 1, 1))


def mesh(corners=((0, 0, 0), (1, 0, 0), (0, 1, 0)), indices=(0, 1, 2)):
    vertices = [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in corners]
    return Mesh(vertices=vertices, triangles=[MeshTriangle(vertex_indices=np.array(indices, np.uint32))])


def distance(scene, at):
    p = Parameters.check({}).record(6)
    write_solids(p, Scene().updated(scene).solids(UR, 300))
    return min(distance_to(solid, at) for solid in p._solids.each[: p._solids.count])


@pytest.mark.parametrize(
    ("made", "at", "expected"),
    [
        (thing("a", BOX, (2, 0.2, 0.2), (1, 1, 0), (0, 0, np.pi / 4)), (2, 2, 0), 2**0.5 - 1),
        (thing("a", CYLINDER, (2, 0.1), rpy=(0, np.pi / 2, 0)), (0.9, 0.3, 0.4), 0.4),
        (thing("a", SPHERE, [0.1], (1, 0, 0), frame="base"), (-1, 0, 0.5), 0.4),  # half a turn from ours
        (
            thing("a", SPHERE, [0.1], rpy=(0, 0, np.pi / 2), primitive_poses=[pose((1, 0, 0))]),
            (0, 1, 0),
            -0.1,
        ),
        (thing("a", planes=[Plane(coef=[0.0, 0, -2, 0])]), (5, 5, 0.3), 0.3),
        (thing("a", at=(1, 0, 0), planes=[Plane(coef=[2.0, 0, 0, -1])]), (1.2, 3, 3), 0.3),
        (thing("a", meshes=[mesh()], mesh_poses=[pose((0, 0, 1))]), (0.2, 0.2, 0.5), 0.5),
    ],
)
def test_each_shape_is_where_moveit_has_it(made, at, expected):
    assert distance(change([made]), at) == pytest.approx(expected)


def test_an_arm_on_a_moving_base_finds_itself_in_the_planning_frame():
    scene = change([thing("post", SPHERE, [0.1], (3, 0, 0), frame="odom")])
    base = scene.robot_state.multi_dof_joint_state
    base.header.frame_id, base.transforms = "odom", [Transform(translation=Vector3(x=2.0))]
    assert distance(scene, (0, 0, 0)) == pytest.approx(0.9)


def test_a_pick_and_a_place_move_an_object_between_the_world_and_the_arm():
    scene = Scene().updated(change([CUBE, thing("other", SPHERE, [1])], whole=True))
    scene = scene.updated(change(attached=[thing("cube", BOX, (1, 1, 1), frame="tool0")])).updated(change())
    assert (list(scene.world), list(scene.attached)) == (["other"], ["cube"])
    scene = scene.updated(change([CUBE, removal("other")], [removal("cube")]))
    assert (list(scene.world), list(scene.attached)) == (["cube"], [])
    assert scene.updated(change(whole=True)) == Scene()


@pytest.mark.parametrize("rpy", [(0.3, -0.8, 2.5), (0.3, np.pi / 2, -1.0), (0, -np.pi / 2, 0)])
def test_an_attached_box_keeps_its_turn(rpy):
    held = thing("part", BOX, (0.1, 0.2, 0), (0, 0, 0.1), rpy, "tool0")
    (box,) = Scene().updated(change(attached=[held])).attachments().values()
    assert (box.link, box.at, box.box) == ("tool0", (0, 0, 0.1), (0.1, 0.2, 0.002))
    assert (Rotation.from_euler("xyz", box.rpy).inv() * Rotation.from_euler("xyz", rpy)).magnitude() < 1e-7


def test_many_meshes_share_the_room():
    scene = Scene().updated(change(thing(str(k), meshes=[mesh()]) for k in range(100)))
    assert 200 < len(scene.solids(UR, 300)) <= 300


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (change(thing(str(k), SPHERE, [1]) for k in range(301)), "301 shapes, and the most is 300"),
        (change([thing("a", BOX, (1, np.nan, 1))]), "'a' has a number that is not finite"),
        (change([thing("a", BOX, (1, 1))]), "which is no shape"),
        (change([thing("a", BOX, (1, 1, 1), frame="tool0")]), "'tool0', which is not fixed to world"),
        (change([thing("a", meshes=[mesh(indices=(0, 1, 3))])]), "vertex 3, but only 3"),
        (change([thing("a", planes=[Plane()])]), "no normal"),
        (
            change(attached=[thing("a", BOX, (1, 1, 40), frame="tool0")]),
            "attached object 'a' has 40 in its box",
        ),
    ],
)
def test_a_bad_scene_is_refused_by_name(scene, message):
    with pytest.raises(InputError, match=message):
        (taken := Scene().updated(scene)).solids(UR, 300)
        taken.attachments()


def test_a_camera_takes_an_attached_object_for_the_arm():
    rig, tool = Rig(camera(size=(212, 120)), radii=[0.1]), tool_pose(UR, HOME)
    ball = tool[:3, 3] + 0.12 * tool[:3, 2]

    def is_obstacle():
        return OBSTACLE in array_of(bus.answer(lambda: image_of(rig.render(HOME, ball).depth), HOME)[0])[0]

    with Bus(rig, floor=0.0) as bus:
        monitor = PlanningSceneMonitor(bus.node, change(whole=True))
        markers = bus.node.create_publisher(MarkerArray, "attachments", 5)
        assert is_obstacle()
        monitor.publish(change(attached=[thing("ball", SPHERE, [0.1], (0, 0, 0.12), frame=UR.tool)]))
        until(lambda: not is_obstacle(), 120)
        stray = Marker(type=Marker.ARROW)  # its refusal shows that the message has been read
        bus.says(
            "refused an attachment",
            lambda: markers.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), stray])),
        )
        assert not is_obstacle()
        monitor.publish(change(attached=[removal("ball")]))
        until(is_obstacle, 120)
