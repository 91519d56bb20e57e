"""The MuJoCo cell of cell.launch.py, with its cameras and their vision."""

from contextlib import contextmanager

import yaml
from std_msgs.msg import Float64

from ros_support.cell import COMPILING, Cell, until
from ros_support.client import Client
from ros_support.drivers import patient_controllers


@contextmanager
def mujoco_cell(folder, scenario, law):
    """Gives a client of the law once that sees, and the true clearances from before the arm first moves."""
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    with Cell(folder) as cell:
        gaps, _ = cell.record(Float64, "simulation/clearance")
        files = {"scenario": folder / "scenario.yaml"}
        files["controllers"] = patient_controllers(folder, camera_timeout=2.0)
        cell.launch(hardware="mujoco", law=law, standby="false", **files)
        until(lambda: cell.states().get(law) == "active", COMPILING)
        client = Client(cell, law)
        until(lambda: gaps and client.status().get("reason", "blind") != "blind", COMPILING)
        yield client, gaps
