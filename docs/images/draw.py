"""Draw the manual's plots from simulated runs: python docs/images/draw.py [NAME ...]. It needs Matplotlib."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Patch, Rectangle

from sidestep_bringup import change, load_scenario, simulate
from sidestep_bringup.run.sensing import build_world
from sidestep_description import load_robot
from sidestep_hardware.simulation import Stage
from sidestep_vision import Pipeline

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BLUE, ORANGE, GREEN, GREY, PINK = "#0072b2", "#e69f00", "#009e73", "#777777", "#cc79a7"
REACH_IN = ROOT / "bringup/scenarios/reach_in.yaml"
plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "0", "font.size": 10, "legend.frameon": False}
plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False, "font.family": "sans-serif"}


def example(name):
    return load_scenario(ROOT / f"examples/scenarios/{name}.yaml")


def panels(rows, columns, height=3.2, **options):
    return plt.subplots(rows, columns, figsize=(8.5, height), layout="constrained", **options)


def laws():
    figure, (above, gap) = panels(1, 2)
    far, near = [1.6, 0.25, 0.42], [0.85, 0.2, 0.42]
    path = [{"t": t, "at": at} for t, at in ((0, far), (1.5, near), (2.5, near), (4, far))]
    scenario = change(example("visitor"), sensing="ideal", start="home", moves=[], obstacles=[{"path": path}])
    for law, colour in (("follower", GREY), ("d_apf", BLUE), ("barrier", ORANGE)):
        run = simulate(change(scenario, law=law))
        above.plot(*run.tool_position[::10, ::2].T, color=colour)
        gap.plot(run.t[::10], run.clearance[::10], color=colour, label=law)
    above.add_patch(Circle(near[::2], scenario.obstacles[0].radius, color=PINK, alpha=0.4))
    above.annotate(
        "ball", near[::2], (1.25, near[2]), va="center", arrowprops={"arrowstyle": "->", "shrinkB": 25}
    )
    above.plot(*run.tool_position[0, ::2], "o", color=GREY)
    above.set(title="The tool's path, from the side", xlabel="x (m)", ylabel="z (m)", aspect="equal")
    above.set_xlim(right=1.4)
    gap.axhline(0, color="black", linewidth=0.5)
    gap.set(title="The arm's gap to the ball", xlabel="time (s)", ylabel="m")
    gap.legend()
    return figure, "svg"


def shield():
    figure, (gap, speed) = panels(2, 1, 4.2, sharex=True)
    scenario = change(load_scenario(REACH_IN), law="follower")
    for on, colour in ((False, GREY), (True, BLUE)):
        run = simulate(change(scenario, shield=on, sensing="depth" if on else "ideal"))
        tool = np.linalg.norm(np.gradient(run.tool_position[::20], run.t[::20], axis=0), axis=1)
        speed.plot(run.t[::20], tool, color=colour, label="with the shield" if on else "as planned")
    gap.plot(run.t[::20], run.clearance[::20], color=BLUE, label="true gap to the person")
    gap.plot(run.t[::20], run.protective_distance[::20], color=ORANGE, label="protective distance")
    gap.set(ylabel="m", ylim=(0, 3.1))
    speed.set(xlabel="time (s)", ylabel="tool's speed (m/s)", ylim=(0, 1.35))
    gap.legend(ncols=2, loc="upper left")
    speed.legend(ncols=2, loc="upper left")
    return figure, "svg"


def _watched(cameras):
    """The demo's first cameras, up to the moment at which the person reaches in."""
    scenario = load_scenario(REACH_IN)
    scenario = change(scenario, cameras=[camera.model_dump() for camera in scenario.cameras[:cameras]])
    robot, world, q = load_robot(scenario.robot), build_world(scenario), np.array(scenario.starts["right"])
    q[0] = -0.6
    names, stage = [sensor.camera.name for sensor in world.sensors], Stage(robot, world, q)
    pipeline = Pipeline(robot, names, floor=world.floor, fixtures=world.fixtures, space=True)
    for t in np.arange(0, 3.4, 1 / 60):
        stage.place(q, t)
        pipeline.add_joint_state(t, q)
        for frame in stage.frames(t):
            last = frame, pipeline.add_frame(frame)
    return *last, pipeline.obstacles(), world


def vision():
    figure, (depth, labelled, side) = panels(1, 3, 2.9, width_ratios=(3, 3, 2))
    frame, labels, obstacles, _ = _watched(2)
    middle = np.s_[:, 110:330]
    depth.imshow(np.where(np.isfinite(frame.depth), frame.depth, np.nan)[middle], cmap="gray_r", vmax=5)
    labelled.imshow(labels[middle], cmap=ListedColormap(["white", BLUE, "#cccccc", GREEN, ORANGE]), vmax=4)
    for axes, title in ((depth, "Depth image"), (labelled, "Arm (blue), obstacle (orange)")):
        axes.set_title(title)
        axes.set_axis_off()
    ends = np.stack((obstacles.points, obstacles.points + obstacles.shadows))
    side.plot(ends[..., 0], ends[..., 2], color="#f5d999", linewidth=0.6)
    side.plot(ends[0, :, 0], ends[0, :, 2], ".", color=ORANGE, markersize=2)
    side.set(title="Capsules", xlabel="x (m)", ylabel="z (m)", aspect="equal", xlim=(0.4, 2.2))
    return figure, "png"


def unseen_space():
    figure, both = panels(1, 2, 3.9, sharey=True)
    for axes, cameras, title in zip(both, (1, 2), ("One camera", "Two cameras"), strict=True):
        *_, obstacles, world = _watched(cameras)
        space, height = obstacles.space, 0.3
        level = space.to_unseen[:, :, round((height - space.origin[2]) / space.cell)]
        x, y = (space.origin[k] + space.cell * np.arange(level.shape[k]) for k in (0, 1))
        axes.pcolormesh(x, y, level.T == 0, cmap=ListedColormap(["white", PINK]), vmin=0, vmax=1)
        low, high = world.fixtures[0, :, :2]
        axes.add_patch(Rectangle(low, *(high - low), fill=False, edgecolor=GREY))
        axes.plot(*obstacles.points[abs(obstacles.points[:, 2] - height) < 0.1, :2].T, ".", color=ORANGE)
        axes.plot(*np.transpose([each.camera.root_from_optical[:2, 3] for each in world.sensors]), "ks")
        axes.plot(0, 0, "o", color=BLUE, markersize=10)
        axes.set(title=title, xlabel="x (m)", aspect="equal", ylim=(-2, 2))
    both[0].set_ylabel("y (m)")
    keys = {"unseen": PINK, "person": ORANGE, "arm's base": BLUE, "camera": "black"}
    figure.legend(
        handles=[Patch(color=c, label=name) for name, c in keys.items()], loc="outside right center"
    )
    return figure, "png"


def task_priority():
    figure, axes = panels(1, 1, 2.6)
    run = simulate(example("two_arms"))
    shown = np.flatnonzero(run.t < 12.4)[::20]
    goal = example("two_arms").moves[0].tool
    axes.plot(run.t[shown], np.linalg.norm(run.tool_position[shown] - goal, axis=1), color=BLUE)
    axes.plot(run.t[shown], run.clearance[shown], color=ORANGE)
    axes.set(xlabel="time (s)", ylabel="m", ylim=(0, None))
    figure.legend(
        ["tool's distance from its goal", "arm's gap to the cylinder"], loc="outside upper center", ncols=2
    )
    return figure, "svg"


def impedance():
    figure, (force, place) = panels(2, 1, 3.6, sharex=True)
    pushes = [{"force": [0, 5, 0], "start": 0.5, "end": 2.5}, {"force": [0, 30, 0], "start": 5, "end": 6.5}]
    run = simulate(change(example("guide_by_hand"), moves=[{"hold": 10}], pushes=pushes))
    force.plot(run.t[::10], run.force[::10, 1], color=ORANGE)
    place.plot(run.t[::10], run.tool_position[::10, 1] - run.tool_position[0, 1], color=BLUE)
    force.annotate("a light push meets the spring", (0.5, 8))
    force.annotate("a firm one guides the tool", (6.7, 22))
    force.set(ylabel="estimated force (N)")
    place.set(xlabel="time (s)", ylabel="tool's travel (m)")
    return figure, "svg"


if __name__ == "__main__":
    for draw in (laws, shield, vision, unseen_space, task_priority, impedance):
        name = draw.__name__.replace("_", "-")
        if name in sys.argv[1:] or not sys.argv[1:]:
            figure, suffix = draw()
            figure.savefig(HERE / f"{name}.{suffix}", dpi=100, metadata={"Date": None})
