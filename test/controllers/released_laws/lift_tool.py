"""A plain law, with NumPy and Pinocchio: raise the tool while an obstacle is near.

sidestep run examples/scenarios/visitor.yaml --law examples/laws/lift_tool.py --out out/lift
"""

import numpy as np
import pinocchio as pin

from sidestep_controllers import Parameters, attract, parameter

compiled = False


class LiftTool(Parameters):
    lift_speed: float = parameter(1.5, "m/s", "How fast the tool rises at contact.", 0, 3)


def setup(robot):
    global model, data, tool, joints
    model = pin.buildModelFromXML(robot.urdf)
    data, tool = model.createData(), model.getFrameId(robot.tool)
    joints = [model.joints[model.getJointId(name)].idx_v for name in robot.joint_names]


def law(cycle, p, velocity):
    attract(cycle, p, velocity)
    nearness = 1.0 - cycle.near.clearance / p.rho
    if nearness > 0.0:
        moved = np.zeros(model.nv)
        moved[joints] = cycle.q[: cycle.joints]
        q = pin.integrate(model, pin.neutral(model), moved)
        up = pin.computeFrameJacobian(model, data, q, tool, pin.LOCAL_WORLD_ALIGNED)[2, joints]
        # q̇ += Jᵀ·v / (J·Jᵀ + λ²), for the Jacobian's row of height
        velocity += up * p.lift_speed * nearness / (up @ up + 0.01)
