import numpy as np
import pytest

from sidestep_bringup.plans.files import read_plan
from sidestep_description import InputError, load_robot

ROWS = "0,0,-1,1,0,0,0,1,1,1,1,1,1\n1,1,0,2,1,1,1,2,2,2,2,2,2\n"


@pytest.fixture(scope="module")
def robot():
    return load_robot("ur10e")


def header(robot):
    return ",".join(["t", *robot.joint_names, *(f"{name}.velocity" for name in robot.joint_names)]) + "\n"


@pytest.mark.parametrize(
    "save",
    [
        lambda header: header.upper() + ROWS,
        lambda header: header.replace("_", " ").title() + ROWS,
        lambda header: header + "s" + ",rad" * 6 + ",[rad/s]" * 6 + "\n" + ROWS,
        lambda header: f"```csv\n{header}{ROWS}```\n",
    ],
    ids=["capitals", "words", "units", "fenced"],
)
def test_a_table_reads_the_same_however_it_is_headed(tmp_path, robot, save):
    (tmp_path / "plan.csv").write_text(save(header(robot)))
    plan = read_plan(tmp_path / "plan.csv", robot)
    assert np.array_equal(plan.positions, [[0, -1, 1, 0, 0, 0], [1, 0, 2, 1, 1, 1]])
    assert np.array_equal(plan.velocities, [[1] * 6, [2] * 6])


def test_a_row_of_other_units_is_refused(tmp_path, robot):
    (tmp_path / "plan.csv").write_text(header(robot) + "s" + ",deg" * 12 + "\n" + ROWS)
    with pytest.raises(InputError, match="line 2"):
        read_plan(tmp_path / "plan.csv", robot)
