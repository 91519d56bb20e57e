"""Planning scenes, laid out as MoveIt's PlanningSceneMonitor sends them."""

from geometry_msgs.msg import Point, Pose, Quaternion
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from moveit_msgs.srv import GetPlanningScene
from scipy.spatial.transform import Rotation
from shape_msgs.msg import SolidPrimitive

BOX, SPHERE, CYLINDER = SolidPrimitive.BOX, SolidPrimitive.SPHERE, SolidPrimitive.CYLINDER


def pose(at=(0, 0, 0), rpy=(0, 0, 0)):
    turn = Rotation.from_euler("xyz", rpy).as_quat()
    return Pose(
        position=Point(**dict(zip("xyz", map(float, at), strict=True))),
        orientation=Quaternion(**dict(zip("xyzw", turn.tolist(), strict=True))),
    )


def thing(name, kind=None, sizes=(), at=(0, 0, 0), rpy=(0, 0, 0), frame="world", **shapes):
    if kind:
        primitive = SolidPrimitive(type=kind, dimensions=[*map(float, sizes)])
        shapes = {"primitives": [primitive], "primitive_poses": [pose()]} | shapes
    made = CollisionObject(id=name, pose=pose(at, rpy), operation=CollisionObject.ADD, **shapes)
    made.header.frame_id = frame
    return made


def removal(name):
    return CollisionObject(id=name, operation=CollisionObject.REMOVE)


def change(world=(), attached=(), whole=False):
    scene = PlanningScene(is_diff=not whole)
    scene.robot_state.is_diff, scene.world.collision_objects = not whole, list(world)
    scene.robot_state.attached_collision_objects = [
        AttachedCollisionObject(link_name=one.header.frame_id, object=one) for one in attached
    ]
    return scene


class PlanningSceneMonitor:
    """The topic and the service. That answers with the `first` scene and all that was published since."""

    def __init__(self, node, first):
        self._world, self._attached = {one.id: one for one in first.world.collision_objects}, {}
        self.topic = node.create_publisher(PlanningScene, "/monitored_planning_scene", 100)
        node.create_service(GetPlanningScene, "/get_planning_scene", self._answer)

    def publish(self, scene):
        self._world = self._world | {one.id: one for one in scene.world.collision_objects}
        self._attached = self._attached | {
            one.object.id: one.object for one in scene.robot_state.attached_collision_objects
        }
        self.topic.publish(scene)

    def _answer(self, _, response):
        kept = (
            [one for one in own.values() if one.operation == one.ADD] for own in (self._world, self._attached)
        )
        response.scene = change(*kept, whole=True)
        return response
