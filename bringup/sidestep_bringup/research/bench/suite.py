"""Running every job in turn, several times, and comparing the medians."""

import platform
from collections.abc import Callable
from typing import Any

import numpy as np

from sidestep_bringup.research.bench.frames import RATE, filter_frame, pipeline_frames, raycast_frame
from sidestep_bringup.research.bench.scene import GOAL, START
from sidestep_bringup.research.bench.steps import CompiledStep, Round, numpy_step, pink_step, stack_step
from sidestep_bringup.research.bench.whole import cbfpy_step, dls_law, with_layout
from sidestep_description import load_robot

FULL, TENTH = (848, 480), (268, 152)  # pixels
SPEEDUPS = {
    "d_apf_vs_numpy": ("d_apf", "numpy"),
    "d_apf_vs_pink": ("d_apf", "pink"),
    "barrier_vs_pink": ("barrier", "pink"),
    "barrier_vs_cbfpy": ("barrier_and_layout", "cbfpy"),
    "barrier_vs_cbfpy_16_points": ("barrier_and_layout_16_points", "cbfpy_16_points"),
    "compiled_vs_plain": ("dls_law", "dls_law_plain"),
    "segment_vs_raycast": ("segment", "raycast"),
    "task_priority_vs_pink": ("task_priority", "pink_12_joints"),
}
# The time at ten times the size, over the time before. Linear growth gives 10.
GROWTH = {
    "points": ("d_apf_400_points", "d_apf_4000_points"),
    "pixels": ("segment_tenth", "segment"),
    "trajectory_length": ("d_apf", "d_apf_1000_waypoints"),
}


def _jobs() -> dict[str, Round]:
    robot, twelve = load_robot("ur10e"), load_robot("kr150_ur10e")
    d_apf = CompiledStep(robot, "d_apf")
    barrier, few = CompiledStep(robot, "barrier"), CompiledStep(robot, "barrier", points=16)
    jobs: dict[str, Round | None] = {
        "d_apf": d_apf,
        "numpy": numpy_step(robot, d_apf),
        "barrier": barrier,
        "barrier_and_layout": with_layout(barrier),
        "cbfpy": cbfpy_step(robot, barrier),
        "barrier_and_layout_16_points": with_layout(few),
        "cbfpy_16_points": cbfpy_step(robot, few),
        "dls_law": dls_law(robot, compiled=True),
        "dls_law_plain": dls_law(robot, compiled=False),
        "pink": pink_step(robot, START, GOAL),
        "task_priority": stack_step(twelve),
        "pink_12_joints": pink_step(twelve, twelve.starts["low"], twelve.starts["home"]),
        "segment": filter_frame(robot, FULL),
        "raycast": raycast_frame(robot, FULL),
        "two_cameras": pipeline_frames(robot, FULL),
        "d_apf_400_points": CompiledStep(robot, "d_apf", points=400),
        "d_apf_4000_points": CompiledStep(robot, "d_apf", points=4000),
        "d_apf_1000_waypoints": CompiledStep(robot, "d_apf", waypoints=1000),
        "segment_tenth": filter_frame(robot, TENTH),
    }
    return {name: job for name, job in jobs.items() if job}


def run_suite(rounds: int, progress: Callable[[float], None] = lambda share: None) -> dict[str, Any]:
    """The results, as `sidestep bench --json` prints them. A ratio is None if its peer is not installed."""
    jobs = _jobs()
    seconds: dict[str, list[Any]] = {name: [] for name in jobs}
    for done in range(rounds + 1):
        for name, job in jobs.items():
            seconds[name].append(job())
        progress(done / rounds)
    times = {}
    for name, each in seconds.items():
        p50, p99 = 1e6 * np.percentile(np.concatenate(each[1:]), [50, 99])  # the first round warms up
        times[name] = {"p50": float(p50), "p99": float(p99)}

    def ratios(pairs: dict[str, tuple[str, str]]) -> dict[str, float | None]:
        return {
            key: times[b]["p50"] / times[a]["p50"] if b in times else None for key, (a, b) in pairs.items()
        }

    return {
        "speedups": ratios(SPEEDUPS),
        "growth_at_ten_times": ratios(GROWTH),
        "two_cameras_core_share": times["two_cameras"]["p50"] * 1e-6 * RATE,
        "times_us": times,
        "method": "Medians. Compiled steps are called as ros2_control calls them, without Python's overhead.",
        "machine": f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}",
    }
