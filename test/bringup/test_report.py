"""What a report holds, read without a browser."""

import json
import re
import subprocess
import sys
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import trimesh

from bringup.report_samples import empty_run, encounter, snake, ur10e
from sidestep_bringup.report import measures, shapes, write_report
from sidestep_bringup.report.page import Page, Plot, Series
from sidestep_bringup.report.plots import peak_rows
from sidestep_description.kinematics.forward import tool_pose
from sidestep_description.model.robot import Shape


class Reader(HTMLParser):
    """A page's elements, its visible text and its JSON blocks."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.blocks = [], [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, data):
        name, attributes = self.tags[-1] if self.tags else ("", {})
        if attributes.get("type") == "application/json" and data.strip():
            self.blocks.append(json.loads(data))
        elif name not in ("script", "style"):
            self.text.append(data)


@pytest.fixture
def report(tmp_path):
    def write(*runs):
        write_report(tmp_path / "report.html", runs, "A title")
        return Reader(tmp_path / "report.html")

    return write


def test_every_part_of_a_page_keeps_markup_as_text(tmp_path):
    word = '</script><!--"><b x="$body">&amp;'
    page = Page(word, word)
    page.section(word, word)
    page.text(word)
    page.code(word)
    page.verdict(word, "bad")
    page.figures({word: word})
    page.table([word], [[word], [None], [1 / 3]])
    page.legend({word: word})
    page.pictures([(word, b"\x89PNG")])
    page.data("name", {word: word})
    page.write(tmp_path / "page.html")
    read = Reader(tmp_path / "page.html")
    assert read.text.count(word) == 13
    assert {"–", "0.3333"} <= set(read.text)
    assert read.blocks == [{word: word}]
    assert "b" not in [name for name, _ in read.tags]
    assert (tmp_path / "page.html").stat().st_size < 20_000  # no plots, so no Plotly


def test_a_file_name_that_is_not_utf8_is_still_reported(tmp_path):
    Page("plan\udcff.csv").write(tmp_path / "page.html")
    assert "plan?.csv" in Reader(tmp_path / "page.html").text


@pytest.mark.parametrize("length", [0, 1, 1500, 1501, 77_777])
def test_thinning_keeps_the_ends_and_every_lone_peak(length):
    values = np.random.default_rng(length).normal(size=length)
    spikes = np.arange(3, length, 997)
    values[spikes] = 50 * (-1) ** np.arange(len(spikes))
    values[5::200][~np.isin(np.arange(5, length, 200), spikes)] = np.nan
    rows = peak_rows(values)
    assert len(rows) <= 1502 and np.all(np.diff(rows) > 0)
    assert set(spikes) | ({0, length - 1} if length else set()) <= set(rows)


def test_values_that_are_not_finite_become_gaps():
    plot = Plot("", [Series("a", [0.0, 1.0, 2.0], [np.inf, 1.5, np.nan])], "", "")
    assert plot.as_data()["series"][0]["y"] == [None, 1.5, None]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"Finished", "no obstacle", "compiled", "4.00 s", "12.5 µs", "31 / 208 µs"}),
        ({"min_clearance_m": 0.1234, "compiled": False}, {"Finished untouched", "0.123 m", "plain Python"}),
        ({"contacts": 2, "min_clearance_m": -0.05}, {"Finished, but 2 contacts", "−0.050 m"}),
        ({"completed": False, "stop_reason": "camera silent"}, {"Did not finish", "camera silent"}),
        ({"completed": False, "contacts": 1}, {"Did not finish, and 1 contact"}),
    ],
)
def test_the_verdict_follows_the_summary(report, changes, expected):
    run = empty_run(seconds=0.1)
    summary = replace(run.summary, duration_s=4.0, **changes)
    assert expected <= set(report(replace(run, summary=summary)).text)


def test_a_long_run_stays_small_and_shows_a_contact_of_one_cycle(report):
    run = empty_run(seconds=300)
    row, cycles = 123_457, len(run.t)
    clearance = np.full(cycles, 0.5)
    clearance[row] = -0.01
    run.position[row, 2] += 0.25
    run.velocity[row] *= 100
    flickering = ("slowed", "") * (cycles // 2) + ("",)
    balls = {"ball_radii": np.array([0.1]), "ball_positions": np.ones((cycles, 1, 3))}
    read = report(replace(run, clearance=clearance, reason=flickering, **balls))
    replay, gap, error, _, speed, *_ = read.blocks
    assert len(json.dumps(read.blocks)) < 1_000_000 and len(read.tags) < 500
    assert run.t[row] in np.frombuffer(b64decode(replay["runs"][0]["t"])) and replay["start"] == run.t[row]
    assert min(gap["series"][0]["y"]) == -0.01
    assert max(error["series"][2]["y"]) == 0.25
    assert speed["series"][0]["x"][np.argmax(speed["series"][0]["y"])] == run.t[row]
    assert any(replay["colours"]["contact"] in a.get("style", "") for name, a in read.tags if name == "i")


def test_a_brief_crossing_of_a_singularity_shows_in_a_long_run():
    run = empty_run(seconds=300)
    run.position[:, 4] = np.clip(2 * (run.t - 123.456), -1, 1)  # the wrist is singular at zero
    t, degrees = measures.singularity_angle(run)
    assert t[degrees.argmin()] == 123.456 and degrees.min() < 1e-6


def test_tool_speed_agrees_with_finite_differences():
    run = empty_run(snake(), seconds=2, dodge=0.3)
    expected = np.linalg.norm(
        np.gradient(tool_pose(run.robot, run.position)[:, :3, 3], run.t, axis=0), axis=1
    )
    t, speed = measures.tool_speed(run)
    np.testing.assert_allclose(speed, np.interp(t, run.t, expected), atol=1e-3)


def test_a_heavy_mesh_is_lightened_and_keeps_its_form():
    ball = trimesh.creation.icosphere(6, radius=0.2)
    robot = replace(ur10e(), shapes=(Shape("ball", 1, ball.vertices, ball.faces.astype(np.int32)),))
    ((vertices, faces),) = shapes.light_meshes(robot).values()
    assert shapes.MAX_TRIANGLES / 3 < len(faces) <= shapes.MAX_TRIANGLES < len(ball.faces)
    np.testing.assert_allclose(np.linalg.norm(vertices, axis=1), 0.2, atol=1e-3)
    assert trimesh.Trimesh(vertices, faces).volume == pytest.approx(ball.volume, rel=0.01)


def test_a_run_of_one_cycle_and_an_arm_without_shapes_are_reported(report):
    read = report(empty_run(replace(snake(), shapes=()), seconds=0))
    assert read.blocks[0]["end"] == 0 and read.blocks[0]["arms"][0]["parts"] == []
    assert any(re.fullmatch(r"[\d.]+ rad or m", text) for text in read.text)


def test_runs_of_one_law_are_told_apart_and_share_their_meshes(report):
    read = report(encounter(), encounter(dodge=0.5))
    assert [series["name"] for series in read.blocks[1]["series"]] == ["follower (1)", "follower (2)"]
    assert len(read.blocks[0]["arms"]) == 1


def test_plotly_is_embedded_without_importing_it(tmp_path):
    script = (
        "import sys, pathlib; from sidestep_bringup.report.page import Page, Plot, Series;"
        "page = Page('a'); page.plots(Plot('b', [Series('c', [0], [1])], 'x', 'y'));"
        "page.write(pathlib.Path(sys.argv[1])); sys.exit('plotly' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "page.html"], check=True)
    assert "plotly.js v" in (tmp_path / "page.html").read_text("utf-8")
