"""Input past a limit is refused by a count. Each file here also has a fault that reading it would find."""

import json
import subprocess
import sys

import pytest
import yaml

from sidestep_bringup.logs import read_log
from sidestep_bringup.people import build_person
from sidestep_bringup.people.clips import read_clip
from sidestep_bringup.people.skeleton import NEEDED
from sidestep_bringup.plans import read_plan
from sidestep_bringup.ros.cameras import load_cameras
from sidestep_bringup.scenario import Drive, Person, load_scenario
from sidestep_description import InputError, load_robot
from sidestep_description.common import read_sheet
from sidestep_hardware.simulation.drive import SMOOTHING

UR10E = load_robot("ur10e")
NAMES = ",".join(UR10E.joint_names)
CELL = "robot: ur10e\nstart: [0, -1.2, 1.5, 0, 0, 0]\n"
BVH = "HIERARCHY\nROOT Hips {\nOFFSET 0 0 0\nCHANNELS 1 Xposition\n}\nMOTION\nFrames: 2\nFrame Time: 0.01\n"
CLIP = ",".join(["t", *(f"{key}.{axis}" for key in NEEDED for axis in "xyz")])


def plan(path):
    return read_plan(path, UR10E)


def late(path):
    return build_person(Person(at=(2, 0), start=3000, motion=path), 0.0)


@pytest.mark.parametrize(
    ("read", "name", "head", "row", "count", "tail", "words"),
    [
        (plan, "a.csv", f"t,{NAMES}\n", "0,0,0,0,0,0,0\n", 100_001, '"', "over 100,000 rows"),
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
        (read_clip, "a.csv", f"{CLIP}\n0,x\n", "3601,x\n", 1, "", "lasts 3601 s"),
        (read_log, "a.csv", "t,a.command,a.position\n0,0,0\n", "90000,0,x\n", 1, "", "spans 90000 s"),
        (late, "a.csv", f"{CLIP}\n0,x\n", f"1000,{'x' * 999}\n", 1000, "", "ends after 4000 s"),
        (late, "a.bvh", BVH, "0 xxxxxxxxx\n", 100_001, "", "ends after 4000 s"),
        (read_clip, "a.bvh", BVH.replace("0.01", "0.5"), "0 x\n", 8000, "", "lasts 3999.5 s"),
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
        (load_cameras, "a.yaml", "fixtures:\n", "- {min: [0, 0, 0]}\n", 20_000, "[", "fixtures .* at most"),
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


@pytest.mark.parametrize(
    "due", ["{}.5\n", "{{sec: {}, nanosec: 9}}\n", "\n    nanosec: 900000\n    sec: {}\n"]
)
def test_a_long_plans_last_time_is_looked_at_first(tmp_path, due):
    points = "".join(f"- time_from_start: {due.format(100 + k)}" for k in range(6001))
    (tmp_path / "a.yaml").write_text(f"joint_names: [\npoints:\n{points}")
    for longest, words in ((1800, "lasts 6000 s"), (6000, "not valid YAML")):
        with pytest.raises(InputError, match=words):
            read_plan(tmp_path / "a.yaml", UR10E, longest=longest)


def test_a_table_at_the_limit_is_read_whatever_surrounds_its_rows(tmp_path):
    (tmp_path / "a.csv").write_text("Run 1\n\nt,q1\ns,rad\n0,1\n# at 2\n\nt,q1\n1,2\n")
    assert len(read_sheet(tmp_path / "a.csv").table(most=2).rows) == 2


def test_a_plan_is_refused_before_the_simulator_is_loaded(tmp_path):
    code = (
        "import sys; from sidestep_bringup.cli import main\n"
        "try: main(['track', 'absent.csv', '--robot', 'ur10e', '--out', 'out'])\n"
        "except SystemExit as stop: print(stop.code, *sys.modules)"
    )
    status, *loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).split()
    assert status == "2" and not {"mujoco", "sidestep_bringup.run.simulator"} & set(loaded)
    assert Drive().lag == SMOOTHING  # the scenario's default, which it states without the simulator


def test_a_large_scenario_within_the_limits_is_read(tmp_path):
    (tmp_path / "cell.yaml").write_text(f"{CELL}moves:\n" + "- {hold: 0.1}\n" * 10_000)
    assert len(load_scenario(tmp_path / "cell.yaml").moves) == 10_000


def test_a_long_clips_last_time_is_looked_at_first(tmp_path):
    rows = [f"{k / 10},{'0' * 50}\n" for k in range(40_001)]
    rows[20_000] = "soon,0\n"
    (tmp_path / "a.csv").write_text(f"{CLIP}\n{''.join(rows)}")
    with pytest.raises(InputError, match="lasts 4000 s"):
        read_clip(tmp_path / "a.csv")
    with pytest.raises(InputError, match="lasts 8000 s"):
        read_clip(tmp_path / "a.csv", rate=5)


def ball(count, period=0.125, **keys):
    return {"path": [{"t": k * period, "at": [3, 3, 3]} for k in range(count)], **keys}


STYLES = {
    "block": lambda keys: yaml.dump(keys, Dumper=yaml.CSafeDumper),
    "flow": lambda keys: yaml.dump(keys, Dumper=yaml.CSafeDumper, default_flow_style=None, sort_keys=False),
    "json": json.dumps,
    "commented": lambda keys: json.dumps(keys).replace("]},", "]}, # t: 0\n"),
}
BOX = {"min": [3, 3, 3], "max": [4, 4, 4]}


@pytest.mark.parametrize(
    ("style", "last", "keys", "words"),
    [
        ("json", ball(10_001), {}, r"path .*at most 10,?000"),
        ("flow", ball(100, period=100), {}, r"obstacles\[3\]\.path\[37\]\.t is 3700"),
        ("block", ball(2, radius=0.001, height=20), {}, "40,004 balls"),
        ("commented", ball(2), {"people": [{"at": [2, 0]}] * 17}, "people .*at most 16"),
        ("json", ball(2), {"keep_out": [BOX] * 17}, "keep_out .*at most 16"),
        ("json", ball(2), {"fixtures": [BOX] * 301}, "fixtures .*at most 300"),
        ("json", ball(2), {"moves": [{"hold": 1000}] * 2}, "lasts 2000 s"),
    ],
    ids=["waypoints", "time", "balls", "people", "keep_out", "fixtures", "moves"],
)
def test_a_limit_behind_long_timetables_is_found_without_reading_them(tmp_path, style, last, keys, words):
    balls = [*(ball(9000) for _ in range(3)), last]
    text = STYLES[style]({"robot": "ur10e", "start": "home", "obstacles": balls, **keys})
    (tmp_path / "cell.yaml").write_text(text.replace("500.125", "500.125: ]", 3))
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "cell.yaml")


@pytest.mark.parametrize("first", ["- {t: 0, at: [3, 3, 3]}", "- t: 0\n    at: [3, 3, 3]"])
def test_long_timetables_within_the_limits_are_read_whole(tmp_path, first):
    rest = "".join(f"  - {{t: {k / 8}, at: [3, 3, 3]}} # {'.' * 300}\n" for k in range(1, 2000))
    (tmp_path / "cell.yaml").write_text(f"{CELL}obstacles:\n- path:\n  {first}\n{rest}  radius: 0.2\n")
    (found,) = load_scenario(tmp_path / "cell.yaml").obstacles
    assert found.radius == 0.2 and [stop.t for stop in found.path] == [k / 8 for k in range(2000)]


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_a_sparse_table_s_rows_are_counted_before_they_are_parsed(tmp_path, monkeypatch, mark):
    rows = [f"{k},-.5," if k % 3 else f"{k},,7" for k in range(30)]
    text = "\n".join(["t,q,other", *rows[:9], "# 1,2,3", "t,q,other", *rows[9:]])
    (path := tmp_path / "sparse.csv").write_text(text.replace(",", mark))
    sheet = read_sheet(path)
    assert len(sheet.table(["q", "t"], 20, sparse=1).rows) == 20
    monkeypatch.setattr(type(sheet), "_rows", lambda *_: pytest.fail("the rows were parsed"))
    with pytest.raises(InputError, match="over 18 rows"):
        sheet.table(["q", "t"], 18, sparse=1)
