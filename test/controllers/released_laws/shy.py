"""The tutorial law of release 0.1.0, unchanged."""

from sidestep_controllers import Parameters, add_row, attract, jacobian_row, parameter, solve_rows


class Shy(Parameters):
    retreat: float = parameter(1.5, "m/s", "How fast a part backs away at contact.", low=0, high=3)


def law(cycle, p, velocity):
    attract(cycle, p, velocity)
    arm, pose, near = cycle.arm, cycle.pose, cycle.near
    for i in range(arm.points):
        nearness = 1.0 - near.distance[i] / p.rho
        if nearness > 0.0:
            u = near.direction[i]
            jacobian_row(arm, pose, arm.point_body[i], pose.centre[i], (-u[0], -u[1], -u[2]), cycle.row)
            add_row(cycle, cycle.row, p.retreat * nearness, 100.0 * nearness)
            cycle.risk[i] = nearness
    solve_rows(cycle, velocity)
