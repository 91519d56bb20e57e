"""Task priority: each task is served as well as it can be without disturbing those above it."""

from sidestep_controllers import Array, Record
from sidestep_controllers.laws.task_priority.solver import begin_stack, close_stack
from sidestep_controllers.laws.task_priority.stack import TASKS, StackParameters
from sidestep_controllers.laws.task_priority.tasks.centring import centring
from sidestep_controllers.laws.task_priority.tasks.distractor import distractor
from sidestep_controllers.laws.task_priority.tasks.height import height
from sidestep_controllers.laws.task_priority.tasks.joint_limits import joint_limits
from sidestep_controllers.laws.task_priority.tasks.manipulability import manipulability
from sidestep_controllers.laws.task_priority.tasks.obstacle import obstacle
from sidestep_controllers.laws.task_priority.tasks.pose import pose
from sidestep_controllers.laws.task_priority.tasks.trajectory import trajectory
from sidestep_controllers.step.status import Outcome

tool_goals = True
_LIMITS, _OBSTACLE, _HEIGHT, _POSE, _TRAJECTORY, _MANIPULABILITY, _CENTRING, _DISTRACTOR = range(len(TASKS))


class TaskPriority(StackParameters):
    pass


def law(cycle: Record, p: Record, velocity: Array) -> None:
    # An arm that has no tool goal under way does not move merely to improve its posture.
    under_way = cycle.goal.active != 0 and cycle.progress.outcome == Outcome.RUNNING.value
    begin_stack(cycle.stack, cycle.joints)
    for k in range(p.order_count):
        task = p.order[k]
        if task == _LIMITS:
            joint_limits(cycle, p)
        elif task == _OBSTACLE:
            obstacle(cycle, p)
        elif task == _HEIGHT:
            height(cycle, p)
        elif task == _POSE:
            pose(cycle, p)
        elif task == _TRAJECTORY:
            trajectory(cycle, p)
        elif task == _MANIPULABILITY and under_way:
            manipulability(cycle, p)
        elif task == _CENTRING and under_way:
            centring(cycle, p)
        elif task == _DISTRACTOR and under_way:
            distractor(cycle, p)
    close_stack(cycle.stack, p, cycle.v_max, velocity)
