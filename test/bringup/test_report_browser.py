"""Reports in a real browser: headless Chromium, with software GL."""

import shutil
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from bringup.report_samples import empty_run, encounter, snake
from sidestep_bringup.people.body import standing
from sidestep_bringup.report import write_report
from sidestep_bringup.results import Handled
from sidestep_description.kinematics.forward import body_poses
from sidestep_description.linalg import from_xyz_rpy
from sidestep_hardware.simulation.person import Person

MARKUP = '<b>x</b>&lt;</script><img src="x.png">%{x}'
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(done))"
PATIENCE = 60_000  # ms


@pytest.fixture(scope="module")
def browser():
    found = [
        path for name in ("chromium", "chromium-browser", "google-chrome") if (path := shutil.which(name))
    ]
    if not found:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found[0], args=["--enable-unsafe-swiftshader"])


@contextmanager
def opened(browser, folder, runs, title, width, prepare=""):
    """The page of a report, which must raise no error and ask for no file but itself."""
    write_report(path := folder / "report.html", runs, title)
    page, errors, requests = browser.new_page(viewport={"width": width, "height": 760}), [], []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda m: (m.type == "error" or "INVALID_" in m.text) and errors.append(m.text))
    page.on("request", lambda request: request.url.startswith("blob:") or requests.append(request.url))
    page.add_init_script(prepare)
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-plotted]")
    yield page
    page.close()
    assert errors == [] and requests == [path.as_uri()]


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    runs = [encounter(), encounter("d_apf", dodge=0.5)]
    with opened(browser, tmp_path_factory.mktemp("report"), runs, "Two laws", 900) as page:
        yield page


def views_at(page, time):
    """Move the slider, and return each view's RGB pixels, read in the frame that draws them."""
    pictures = page.locator("#time").evaluate(
        f"""async (slider, time) => {{
            slider.value = time;
            slider.dispatchEvent(new Event("input"));
            await {NEXT_FRAME};
            return [...document.querySelectorAll("canvas")].map((canvas) =>
                Array.from(atob(canvas.toDataURL().split(",")[1]), (c) => c.charCodeAt(0)).join());
        }}""",
        time,
    )
    files = [np.array(picture.split(","), np.uint8) for picture in pictures]
    return [cv2.imdecode(file, cv2.IMREAD_COLOR)[..., ::-1].astype(int) for file in files]


def changed(before, after):
    return np.count_nonzero(np.abs(before - after).max(axis=2) > 20)


def red(view):
    r, g, b = view.transpose(2, 0, 1)
    return np.count_nonzero((r - g > 90) & (np.abs(g - b) < 30))  # which leaves out an orange trail


def test_the_slider_moves_the_arm_and_marks_the_contact(page):
    start, middle, back = (views_at(page, time) for time in (0, 2, 0))
    assert min(map(changed, start, middle)) > 2000  # the balls stand still, so these are the arm's pixels
    assert max(map(changed, start, back)) == 0
    assert red(middle[0]) > 300 and red(middle[1]) == red(start[0]) == 0


def test_the_labels_and_the_plots_follow_the_clock(page):
    views_at(page, 2)
    assert page.locator(".gap").first.inner_text() == "contact"
    assert page.locator(".reason").all_text_contents() == ["", "obstacle near"]
    views_at(page, 1)
    assert page.locator(".plot .cursor").count() == 6
    frame, cursor = (page.locator(f".plot .{part}").first for part in ("nsewdrag", "cursor"))
    box = frame.bounding_box()
    assert cursor.bounding_box()["x"] == pytest.approx(box["x"] + box["width"] / 4, abs=2)
    frame.click(position={"x": 0.75 * box["width"], "y": 60}, force=True)
    page.wait_for_function("Math.abs(document.getElementById('time').value - 3) < 0.05")
    page.evaluate("scrollTo(0, 0)")


def test_dragging_and_scrolling_one_view_move_both(page):
    home = views_at(page, 0)
    page.locator("canvas").first.hover()
    page.mouse.wheel(0, -300)
    page.evaluate(NEXT_FRAME)
    zoomed = views_at(page, 0)
    page.mouse.down()
    page.mouse.move(300, 400)
    page.mouse.up()
    turned = views_at(page, 0)
    assert min(changed(home[1], zoomed[1]), changed(zoomed[1], turned[1])) > 2000
    page.click("#reset")
    assert changed(home[1], views_at(page, 0)[1]) == 0


@pytest.mark.parametrize("layer", ["plan", "trail", "spheres", "seen"])
def test_each_layer_can_be_switched(page, layer):
    before, box = views_at(page, 2)[1], page.locator(f"[data-layer={layer}]")
    box.dispatch_event("click")
    assert changed(before, views_at(page, 2)[1]) > 100
    box.dispatch_event("click")


def test_a_plot_is_saved_as_svg(page):
    with page.expect_download() as saved:
        page.get_by_label("Save the plot Tool speed as SVG").click()
    assert saved.value.suggested_filename == "tool_speed.svg"
    texts = {element.text for element in ElementTree.parse(saved.value.path()).iterfind(".//{*}text")}
    assert {"speed (m/s)", "follower", "d_apf"} <= texts
    page.evaluate("scrollTo(0, 0)")


def test_play_runs_to_the_end_and_stops(page):
    views_at(page, 3.8)
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("4.00 / 4.00 s", timeout=PATIENCE)
    assert page.inner_text("#play") == "Play"


def test_a_narrow_screen_without_webgl_shows_users_names_as_text(browser, tmp_path):
    joints = tuple(replace(joint, name=f"{MARKUP}{i}") for i, joint in enumerate(snake().joints))
    run = empty_run(replace(snake(), name=MARKUP, joints=joints), law=MARKUP, seconds=1)
    run = replace(run, reason=(MARKUP,) * len(run.t), summary=replace(run.summary, stop_reason=MARKUP))
    no_webgl = "HTMLCanvasElement.prototype.getContext = () => null"
    with opened(browser, tmp_path, [run], MARKUP, 360, no_webgl) as page:
        assert "WebGL" in page.inner_text(".no-webgl") and page.is_visible(".no-webgl")
        for selector in ("h1", ".run h2", ".why", ".reason"):
            assert page.text_content(selector) == MARKUP
        assert page.locator(".legendtext").all_text_contents() == [joint.name for joint in joints]
        assert page.locator("main b, main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360

        # The browser's own kinematics, here on turning, sliding and mimic joints.
        q = np.random.default_rng(0).uniform(-2, 2, len(joints))
        arm = "new Arm(JSON.parse(document.getElementById('replay').textContent).arms[0])"
        poses = np.reshape(page.evaluate(f"(q) => {arm}.poses(q)", q.tolist()), (-1, 4, 4))
        np.testing.assert_allclose(poses.transpose(0, 2, 1), body_poses(run.robot, q), atol=1e-12)


def test_a_person_a_carried_part_and_a_keep_out_box_are_drawn(browser, tmp_path):
    run, poses = empty_run(seconds=2.0), standing(1.75) + np.array([[[1.2, -0.6, -0.8]], [[1.2, 0.6, -0.8]]])
    aside = from_xyz_rpy((0.3, -0.9, 0.8), (0, 0, 0))
    piece = Handled(1.0, None, np.zeros(3), np.full(3, 0.25), aside, aside, np.eye(4))
    people = replace(run, people=(Person(np.array([0.0, 2.0]), poses),))
    boxed = replace(people, keep_out=np.array([[[0, -1, 0], [0.5, -0.5, 0.5]]]), workpieces=(piece,))
    with opened(browser, tmp_path, [run, people, boxed], "People", 700) as page:
        page.evaluate("document.querySelectorAll('.view').forEach((view) => (view.style.height = '200px'))")
        early, late = views_at(page, 0), views_at(page, 2)
    drawn = [[np.abs(a - b).max(axis=2) > 20 for a, b in pairwise(views)] for views in (early, late)]
    for before, after in zip(*drawn, strict=True):  # each shows, and has moved
        assert min((before & ~after).sum(), (after & ~before).sum()) > 100
