"""Input past a limit is refused by a count. Each file here also has a fault that reading it would find."""

import pytest

from sidestep_bringup.people.clips import read_clip
from sidestep_bringup.people.skeleton import NEEDED
from sidestep_bringup.plans import read_plan
from sidestep_bringup.scenario import load_scenario
from sidestep_description import InputError, load_robot

UR10E = load_robot("ur10e")
NAMES = ",".join(UR10E.joint_names)
CELL = "robot: ur10e\nstart: [0, -1.2, 1.5, 0, 0, 0]\n"
BVH = "HIERARCHY\nROOT Hips {\nOFFSET 0 0 0\nCHANNELS 1 Xposition\n}\nMOTION\nFrames: 2\nFrame Time: 0.01\n"
CLIP = ",".join(["t", *(f"{key}.{axis}" for key in NEEDED for axis in "xyz")])


def plan(path):
    return read_plan(path, UR10E)


@pytest.mark.parametrize(
    ("read", "name", "head", "row", "count", "tail", "words"),
    [
        (plan, "a.csv", f"t,{NAMES}\n", "0,0,0,0,0,0,0\n", 101_000, '"', "over 100,000 rows"),
        (plan, "a.csv", f"t,{NAMES}\n", "\n", 2_000_000, "", "over 2,000,000 lines"),
        (plan, "a.csv", "t", ",a", 100_000, "", "line of over 100,000 characters"),
        (
            plan,
            "a.yaml",
            "joint_names: [\npoints:\n",
            "- time_from_start: 0\n",
            100_001,
            "",
            "100,001 points",
        ),
        (plan, "a.json", "", '"joint_names"' + '"time_from_start": 0' * 1000, 101, "", "101,000 points"),
        (read_clip, "a.csv", f"{CLIP}\n", "0,x\n", 201_000, "", "over 200,000 rows"),
        (read_clip, "a.bvh", BVH, "0 x\n", 200_001, "", "over 200,000 frames"),
        (load_scenario, "a.yaml", f"{CELL}moves:\n", "- hold: 1.0\n", 10_001, "[", "moves .* at most 10,000"),
        (
            load_scenario,
            "a.yaml",
            f"{CELL}people:\n- does:\n",
            "  - stay: 1\n",
            10_000,
            "[",
            r"people\.does .* 1,000",
        ),
        (load_scenario, "a.yaml", f"{CELL}people:\n", "- at: [2, 0]\n", 10_000, "[", "people .* at most 16"),
    ],
    ids=lambda value: str(value)[:12] if isinstance(value, str) else "",
)
def test_too_much_is_refused_before_it_is_read(tmp_path, read, name, head, row, count, tail, words):
    (tmp_path / name).write_text(head + row * count + tail)
    with pytest.raises(InputError, match=words):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("obstacles: [{radius: 0.001, height: 20, path: [{t: 0, at: [3, 3, 3]}]}]", "40,001 balls; the most"),
        (
            "people: [{at: [2, 0], does: [{stay: 3000}, {walk: [2, 800]}]}]",
            r"people\[0\]: it ends after 3667 s",
        ),
    ],
)
def test_what_a_small_scenario_would_make_is_counted_as_it_is_loaded(tmp_path, keys, words):
    (tmp_path / "cell.yaml").write_text(CELL + keys)
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "cell.yaml")


def test_a_large_scenario_within_the_limits_is_read(tmp_path):
    (tmp_path / "cell.yaml").write_text(f"{CELL}moves:\n" + "- {hold: 0.1}\n" * 10_000)
    assert len(load_scenario(tmp_path / "cell.yaml").moves) == 10_000
