"""Task priority: each task is served as well as it can be without disturbing those above it."""

from sidestep_controllers import Activity, Arm, Command, Reference, World
from sidestep_controllers.laws.task_priority.solver import new_stack
from sidestep_controllers.laws.task_priority.stack import StackParameters, StackState
from sidestep_controllers.laws.task_priority.tasks import TASKS

tool_goals = True


class TaskPriority(StackParameters):
    pass


class State(StackState):  # type: ignore[misc]
    pass


def control(arm: Arm, world: World, reference: Reference, p: TaskPriority, state: State) -> Command:
    stack = new_stack(p, arm.v_max, len(arm.radii))
    for chosen in p.order:
        for k, task in enumerate(TASKS):
            if k == chosen:
                task(arm, world, reference, p, state, stack)
    return Command(
        stack.close(), risk=stack.risk, activity=Activity.DODGING if stack.risk.any() else Activity.NONE
    )
