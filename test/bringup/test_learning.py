import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from sidestep_bringup.cli import main
from sidestep_bringup.research.learning import costs, genome, search, trial
from sidestep_bringup.scenario import Scenario
from sidestep_controllers import ToolGoal
from sidestep_description import load_robot
from sidestep_description.kinematics.forward import body_poses
from sidestep_hardware.simulation.rays import RangeRays
from sidestep_hardware.simulation.world import Ball, World

# The ball is in the tool's straight way.
SCENE = {
    "robot": "ur10e",
    "law": "task_priority",
    "parameters": {"pose_speed": 0.5, "obstacle_distance": 0.05, "obstacle_band": 0.15},
    "start": [-0.8, -1.2, 1.5, -1.87, -1.57, 0],
    "moves": [{"tool": [0.7, 0.6, 0.45], "position_only": True}],
    "obstacles": [{"radius": 0.1, "path": [{"t": 0, "at": [0.78, 0.05, 0.39]}]}],
}
EVERY_KEY = {key: SCENE[key] for key in ("robot", "law", "start", "moves")} | {
    "fixtures": [{"min": [1, 1, 0], "max": [2, 2, 1]}],
    "workpieces": [{"at": [1, -1, 0.1], "size": [0.1, 0.1, 0.2]}],
    "pushes": [{"force": [0, 0, 5], "start": 1, "end": 2}],
    "cameras": [{"at": [2, 0, 2], "look_at": [0, 0, 0], "faults": [{"kind": "silent", "start": 1}]}],
    "vision": {"zones": [{"min": [1, 1, 0], "max": [2, 2, 1]}], "attachments": [{"radius": 0.1}]},
}
FIRST_PROGRESS = Path(__file__).with_name("first_progress.json")  # release 0.1.0's, of SCENE and SMALL
SMALL = (
    "--population",
    6,
    "--generations",
    3,
    "--duration",
    6,
    "--task",
    "pose",
    "--task",
    "obstacle",
    "--task",
    "distractor",
)


def sidestep(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.yaml").write_text(yaml.safe_dump(SCENE))
    return tmp_path / "scene.yaml"


def test_an_interrupted_search_ends_as_an_unbroken_one_and_its_stack_runs_unchanged(
    scene, tmp_path, monkeypatch
):
    whole, broken, runs = tmp_path / "whole", tmp_path / "broken", []
    assert sidestep("learn", scene, "--out", whole, "--jobs", 2, *SMALL) == 0

    def counted(*arguments):
        runs.append(arguments[1])
        if len(runs) == 8:
            raise KeyboardInterrupt
        return trial.cost(*arguments)

    monkeypatch.setattr(search, "cost", counted)
    assert sidestep("learn", scene, "--out", broken, "--jobs", 1, *SMALL) == 130
    assert [file.name for file in broken.iterdir()] == ["progress.json"]
    assert sidestep("learn", scene, "--out", broken, "--jobs", 1, *SMALL) == 0
    assert runs[8] not in runs[:4]  # it went on after the first generation
    for name in ("stack.yaml", "summary.json"):
        assert (whole / name).read_text() == (broken / name).read_text()
    assert json.loads((whole / "summary.json").read_text())["order"] == [
        "joint_limits",
        "obstacle",
        "pose",
        "trajectory",
    ]

    (tmp_path / "bare.yaml").write_text(yaml.safe_dump(SCENE | {"parameters": {}}))
    assert (
        sidestep("run", tmp_path / "bare.yaml", "--stack", whole / "stack.yaml", "--out", tmp_path / "run")
        == 0
    )
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert (summary["completed"], summary["contacts"]) == (True, 0)

    before = (whole / "progress.json").read_text()
    assert sidestep("learn", scene, "--out", whole, "--weight", "time=1", *SMALL) == 2
    assert (whole / "progress.json").read_text() == before


def test_a_search_of_the_first_release_resumes_and_its_result_is_run_anew(scene, tmp_path, monkeypatch):
    scene.write_text(yaml.safe_dump(SCENE, sort_keys=False))
    saved = json.loads(FIRST_PROGRESS.read_text())
    saved["runs"][-1]["cost"] = 1e-9  # of the last generation; it has `pose` off, so it cannot be so good
    runs = []

    def counted(*arguments):
        runs.append(arguments[1])
        if len(runs) == 7:
            raise KeyboardInterrupt
        return trial.cost(*arguments)

    monkeypatch.setattr(search, "cost", counted)
    (out := tmp_path / "out").mkdir()
    (out / "progress.json").write_text(json.dumps(saved))
    assert sidestep("learn", scene, "--out", out, "--jobs", 1, *SMALL) == 130
    assert [file.name for file in out.iterdir()] == ["progress.json"]
    assert sidestep("learn", scene, "--out", out, "--jobs", 1, *SMALL) == 0
    found = json.loads((out / "summary.json").read_text())
    assert found["best_cost_by_generation"][:2] == [saved["runs"][0]["cost"]] * 2
    assert found["best_cost_by_generation"][2] > 1e-9 and "pose" in found["order"]
    first = tuple(genome.Gene(task, on, tuple(gains)) for task, on, gains in saved["runs"][3]["genome"])
    assert first not in runs


@pytest.mark.parametrize(
    ("keys", "resumes"),
    [
        ({}, True),
        ({"seed": 1}, False),
        ({"vision": EVERY_KEY["vision"] | {"max_speed": 7}}, False),
        ({"keep_out": EVERY_KEY["fixtures"]}, False),
    ],
)
def test_only_the_same_scene_resumes_a_search_of_the_first_release(tmp_path, keys, resumes):
    fingerprint = "b03b67c125910e7315caf0e7b42145d05879783a878546d8ee970e0597aab36b"  # as that release has it
    saved = json.loads(FIRST_PROGRESS.read_text()) | {"problem": fingerprint}
    (tmp_path / "progress.json").write_text(json.dumps(saved))
    scene, goal = Scenario.model_validate(EVERY_KEY | keys), ToolGoal((0.7, 0.6, 0.45), position_only=True)
    problem = trial.Problem(scene, goal, {"pose": 0.7, "clearance": 0.3}, 6.0)
    assert bool(search.load_costs(tmp_path / "progress.json", problem).inherited) == resumes
    assert (tmp_path / "progress.1.json").exists() != resumes


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--weight", "pos=1"), "did you mean 'pose'"),
        (("--weight", "pose"), "give COST=WEIGHT"),
        (("--weight", "pose=0"), "all the weights are 0"),
        (("--weight", "pose=nan"), "weight of pose is nan"),
        (("--target", "1,2"), "give X,Y,Z"),
        (("--target", "1,2,inf"), "position is"),
        (("--task", "obstacles"), "did you mean 'obstacle'"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(scene, tmp_path, capsys, words, message):
    assert sidestep("learn", scene, "--out", tmp_path / "out", *words) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_costs():
    assert costs.crowding(np.array([0.79, 1.2]), 1.0) == pytest.approx(0.02205)
    measures = costs.Measures(0.0, 0.0, 0.0, 0.14017, -0.01369, 8.66, 0.0)
    assert measures.cost(costs.normalised({"pose": 2, "time": 2})) == pytest.approx(37.498, abs=1e-3)
    assert measures.cost(costs.normalised({"manipulability": 1, "centring": 1})) == pytest.approx(
        25.45, abs=0.01
    )


def test_a_stack_that_only_comes_near_costs_more_and_is_said_to(scene, tmp_path, capsys):
    assert sidestep("learn", scene, "--out", tmp_path / "short", "--jobs", 1, *SMALL, "--duration", 1) == 0
    found = json.loads((tmp_path / "short/summary.json").read_text())
    plain = sum(weight * found["terms"][name] for name, weight in found["weights"].items())
    assert not found["reached"] and found["cost"] == pytest.approx(1000 * plain) and plain > 0
    assert "not reached in time" in capsys.readouterr().out


def test_children_are_made_of_their_parents_and_a_fixed_order_stays():
    random = np.random.default_rng(0)
    plain = tuple(genome.Gene(task, True, (0.0,) * len(gains)) for task, gains in genome.RANGES.items())
    for _ in range(50):
        first, second = genome.redrawn(plain, random), genome.redrawn(plain, random)
        child, mutant = genome.crossed(first, second, random, False), genome.mutated(first, random, False)
        assert [gene.task for gene in child] == [gene.task for gene in mutant] == list(genome.RANGES)
        assert set(child) <= {*first, *second} and set(child) & set(first) and set(child) & set(second)
        assert len(set(mutant) - set(first)) == 1
        swapped = genome.mutated(first, random, True)
        assert set(swapped) == set(first) and sum(a != b for a, b in zip(first, swapped, strict=True)) == 2


def test_rays_read_the_distance_to_a_wall_and_to_a_ball():
    baxter = load_robot("baxter")
    ball = Ball(0.3, np.zeros(1), np.array([[0, 1.8, 0.924]]))
    world = World(balls=(ball,), scenery=np.array([[[-1.2, -0.3, 0], [-1.0, 0.3, 2]]]))
    poses = body_poses(baxter, baxter.starts["home"])
    readings, hits = RangeRays(baxter, world).cast(poses[:, :3, :3], poses[:, :3, 3], ball.places)
    assert readings[:8] == pytest.approx([np.inf, np.inf, 1.29, np.inf, 0.79, np.inf, np.inf, np.inf])
    np.testing.assert_allclose(hits[:2], [(0, 1.5, 0.924), (-1, 0, 0.924)], atol=1e-9)
