"""The report of `sidestep check`."""

from pathlib import Path

import cv2
import numpy as np
from scipy.ndimage import binary_erosion

from sidestep_bringup.check import NEAR, Coverage, Eye, Findings
from sidestep_bringup.report.markup import tag
from sidestep_bringup.report.page import WEB, Page, Plot, Series
from sidestep_bringup.report.plots import bgr
from sidestep_bringup.report.shapes import light_meshes
from sidestep_description.common import Array, Camera
from sidestep_description.kinematics import body_poses, tool_pose
from sidestep_description.linalg import move_points

_PLAN, _NEAR, _FAR, _OTHERS = "#1769e0", "#c9252d", "#f09300", "#00a087"
_FOCAL = 330.0  # pixels, of a camera's picture


def write_check(path: Path, title: str, found: Findings) -> None:
    page = Page(f"Check of {title}", f"{found.layout.robot.name}, in the empty cell")
    for failure in found.failures:
        page.verdict(f"Fails: {failure}.", "bad")
    if not found.failures:
        page.verdict("The cell passes. That is no risk assessment.", "good")
    for note in found.notes:
        page.verdict(f"Note: {note}.", "warn")
    page.section("Along the plan", str(found.stopping or ""))
    page.plots(*_plots(found))
    if found.coverage:
        page.section("What the cameras cannot see", found.outlook(found.coverage))
        _show(page, found, found.coverage, "present")
    if found.proposal:
        page.section("Proposed cameras", found.outlook(found.proposal[0]))
        page.code(found.proposed_cameras())
        _show(page, found, found.proposal[0], "proposed")
    page.write(path)


def _plots(found: Findings) -> list[Plot]:
    both = {"present cameras": found.coverage, "proposed cameras": found.proposal and found.proposal[0]}
    lines = [Series(name, each.t, each.gaps) for name, each in both.items() if each]
    note = "From the nearest moving part. The shield slows so as to stop short of the margin."
    levels = {"protective margin": found.margin}
    plots = [Plot("Gap to unseen space", lines, "time (s)", "gap (m)", note, levels)] if lines else []
    if stop := found.stopping:
        distances = {"protective distance": stop.protective, "stopping distance": stop.distance}
        lines = [Series(name, stop.t, values) for name, values in distances.items()]
        note = (
            "Of the quickest part, at the planned speed. The shield slows for anyone nearer than the first."
        )
        plots.append(Plot("Protective and stopping distance", lines, "time (s)", "distance (m)", note))
        times = {"reaction and braking": stop.reaction + stop.time, "braking alone": stop.time}
        lines = [Series(name, stop.t, values) for name, values in times.items()]
        note = (
            "From when someone steps into view until the arm stands, within the efforts and with the payload."
        )
        plots.append(
            Plot("Stopping time", lines, "time (s)", "duration (s)", note, {"reaction": stop.reaction})
        )
    if found.torques:
        t, torques = found.torques
        joints = zip(found.layout.robot.joints, np.abs(torques).T, strict=True)
        lines = [Series(j.name, t, 100 * values / j.effort) for j, values in joints if 0 < j.effort < np.inf]
        note = "Of a rigid arm with no friction, against the URDF's efforts."
        plots.append(Plot("Torque", lines, "time (s)", "share of the limit (%)", note, {"limit": 100}))
    return plots


def _show(page: Page, found: Findings, coverage: Coverage, name: str) -> None:
    region, motion = found.region, found.layout.motion
    shares = [
        (n or "all together", coverage.share(region.near, n), coverage.share(region.reach, n))
        for n in (*coverage.seen, None)
    ]
    header = ["Camera", f"Sees, within {NEAR:g} m of the arm on its plan", "Sees, of the arm's reach"]
    page.table(header, [(camera, f"{near:.0%}", f"{reach:.0%}") for camera, near, reach in shares])
    keys = {"the tool's path": _PLAN, "unseen, near the plan": _NEAR, "unseen, within reach": _FAR}
    page.legend(keys | {"hidden from this camera only": _OTHERS})
    path = tool_pose(motion.robot, motion.q[:: len(motion.q) // 500 + 1])[:, :3, 3]
    page.data(f"space-{name}", _scene(found, coverage, path))
    page.add(tag("div", class_="card space", data_scene=f"space-{name}", style="height:560px;padding:0"))
    page.include(WEB / "space.js")
    page.pictures((f"From {eye.camera.name}", _picture(found, coverage, eye, path)) for eye in coverage.eyes)


def _scene(found: Findings, coverage: Coverage, path: Array) -> dict[str, object]:
    """For space.js. Of the unseen space only the skin is drawn."""
    region, layout = found.region, found.layout
    near, far = coverage.unseen & region.near, coverage.unseen & region.reach & ~region.near
    poses, extent = body_poses(layout.robot, layout.start), -region.grid.origin[0]
    meshes = [(move_points(poses[body], v), f) for (body, _), (v, f) in light_meshes(layout.robot).items()]
    boxes = np.concatenate([layout.world.fixtures, layout.world.scenery]).clip(-2 * extent, 2 * extent)
    return {
        "clouds": [
            {"colour": colour, "points": _rounded(region.places(mask & ~binary_erosion(mask)))}
            for colour, mask in ((_FAR, far), (_NEAR, near))
        ],
        "path": {"colour": _PLAN, "points": _rounded(path)},
        "arm": [{"points": _rounded(vertices), "faces": faces.T.tolist()} for vertices, faces in meshes],
        "boxes": boxes.tolist(),
        "cameras": [
            {"name": eye.camera.name, "points": _rounded(_pyramid(eye.camera))} for eye in coverage.eyes
        ],
    }


def _rounded(points: Array) -> object:
    return points.astype(float).T.round(3).tolist()


def _pyramid(camera: Camera) -> Array:
    """One line that draws the first 30 cm of a camera's view, starting at its lens."""
    corners = [(0, 0), (camera.width, 0), (camera.width, camera.height), (0, camera.height)]
    ends = [(0, 0, 0), *(((u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, 1) for u, v in corners)]
    return move_points(camera.root_from_optical, 0.3 * np.array(ends)[[0, 1, 2, 0, 3, 4, 0, 2, 3, 4, 1]])


def _picture(found: Findings, coverage: Coverage, eye: Eye, path: Array) -> bytes:
    """The cell from one camera, tinted where it hides some of the arm's reach."""
    frame, region = found.studio.picture(eye, found.layout.start, _FOCAL), found.region
    lens, inverse = frame.camera, np.nan_to_num(1 / frame.depth, nan=0.0).clip(0)
    slope = np.hypot(*np.gradient(inverse)) * lens.fx / np.maximum(inverse, 0.1)
    grey = np.where(
        frame.depth > 0, 235 - 110 * inverse / max(inverse.max(), 1e-6) - 12 * slope.clip(0, 8), 30
    )
    image = np.dstack([grey] * 3)

    def project(points: Array) -> tuple[Array, Array]:
        x, y, z = move_points(np.linalg.inv(lens.root_from_optical).astype(np.float64), points).T
        ahead = z > 0.1
        pixels = np.column_stack(
            [lens.fx * x[ahead] / z[ahead] + lens.cx, lens.fy * y[ahead] / z[ahead] + lens.cy]
        )
        return pixels.round().astype(np.int32), z[ahead]

    hidden = ~coverage.seen[lens.name] & (region.reach | region.near)
    unseen, tint = hidden & coverage.unseen, np.zeros(image.shape, np.uint8)
    others = hidden & np.any(list(coverage.seen.values()), axis=0)
    for colour, mask in ((_OTHERS, others), (_FAR, unseen), (_NEAR, unseen & region.near)):
        pixels, depths = project(region.places(mask))
        inside = ((pixels >= 0) & (pixels < (lens.width, lens.height))).all(axis=1)
        for (u, v), z in zip(pixels[inside].tolist(), depths[inside], strict=True):
            cv2.circle(
                tint, (u, v), max(int(0.4 * region.grid.cell * lens.fx / max(z, 1.0)), 1), bgr(colour), -1
            )
    shown = np.where(tint.any(axis=2, keepdims=True), 0.55 * image + 0.45 * tint, image).astype(np.uint8)
    cv2.polylines(shown, [project(path)[0].astype(np.int32)], False, bgr(_PLAN), 2, cv2.LINE_AA)
    return cv2.imencode(".png", shown)[1].tobytes()
