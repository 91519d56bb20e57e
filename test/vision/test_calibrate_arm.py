import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

from sidestep_bringup.commands.calibrate import calibrate
from sidestep_bringup.recordings.camera_files import read_pose
from sidestep_bringup.recordings.capture import read_capture
from sidestep_bringup.recordings.recording import Shot
from sidestep_bringup.report.calibrating import spread_shots
from sidestep_description import InputError
from sidestep_description.kinematics.forward import arm_size, body_poses
from sidestep_description.linalg.transforms import move_points
from sidestep_vision.calibration.drawing import points
from sidestep_vision.calibration.icp import doubt, plane_step
from sidestep_vision.calibration.poses import apart, motion
from sidestep_vision.segmentation.surface import sample_surface
from vision.recorded import write_capture, write_pose
from vision.rig import HOME, Rig, arm, camera

# In arm lengths: two walls, a pillar beside the arm, a shelf behind it, and a crate that hides its foot.
CLUTTER = np.array(
    [
        [[-0.6, -2, 0], [-0.55, 2, 1.5]],
        [[-2, -0.75, 0], [2, -0.7, 1.5]],
        [[-0.2, 0.4, 0], [-0.12, 0.48, 0.9]],
        [[-0.55, -0.7, 0.5], [-0.35, 0.3, 0.54]],
        [[0.2, 0.15, 0], [0.4, 0.35, 0.15]],
    ]
)


def off(pose, random):
    """`pose`, 10 cm and 10° wrong."""
    turn, shift = (v / np.linalg.norm(v) for v in random.standard_normal((2, 3)))
    return pose @ motion(np.concatenate([np.radians(10) * turn, 0.1 * shift]))


def cluttered(folder, robot, home, seed, count=4, away=1.0):
    """A capture whose own pose is a poor guess, and the true pose."""
    size, random = arm_size(arm(str(robot))), np.random.default_rng(seed)
    at = away * size * (np.array([0.9, 0.6, 0.7]) + random.uniform(-0.2, 0.2, 3))
    lens = camera(at, size * np.array([0.15, 0, 0.35]))
    rig = Rig(lens, robot=robot, fixtures=size * CLUTTER)
    poses = home + random.uniform(-0.5, 0.5, (count, len(home)))
    write_capture(folder, rig.robot, lens, poses, [rig.render(q).depth for q in poses])
    write_pose(folder / "camera_pose.yaml", rig.robot.root, off(lens.root_from_optical, random))
    return lens.root_from_optical


@pytest.mark.parametrize("away", [1.0, 2.4], ids=["from 1.7 m", "from 4.2 m"])
def test_the_arm_is_found_in_a_cluttered_room(tmp_path, caplog, away):
    truth = cluttered(tmp_path, "ur10e", HOME, 0, away=away)
    calibrate(tmp_path, "ur10e", out=tmp_path / "out")
    metres, degrees = apart(read_pose(tmp_path / "out/camera_pose.yaml")[1], truth)
    assert metres < 0.005
    assert degrees < 0.5
    for text in (caplog.text, (tmp_path / "out/report.html").read_text()):
        assert ("Depth noise may leave the camera" in text) == (away > 2)


def test_a_single_frame_is_warned_of(tmp_path, caplog):
    cluttered(tmp_path, "ur10e", HOME, 0, count=1)
    calibrate(tmp_path, "ur10e", out=tmp_path / "out")
    assert "under 3 poses" in caplog.text


def test_a_pose_that_noise_leaves_in_doubt_is_refused(tmp_path):
    cluttered(tmp_path, "ur10e", HOME, 0, count=2, away=3.0)
    with pytest.raises(InputError, match="no pose was written: depth noise fixes the camera only to"):
        calibrate(tmp_path, "ur10e", out=tmp_path / "out")


def test_the_doubt_is_the_scatter_of_fits_to_fresh_noise():
    random = np.random.default_rng(0)
    model, normals = random.normal((0.5, 0, 3), 0.3, (400, 3)), random.normal((0, 0, -1), 0.7, (400, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    misses, doubts = [], []
    for _ in range(200):
        pairs = np.hstack([model, normals, model * (1 + 0.002 * random.standard_normal((400, 1)))])
        misses.append(np.linalg.norm(plane_step(pairs, 0.02)[:3, 3]))
        doubts.append(doubt(pairs, 0.02))
    assert np.mean(doubts) == pytest.approx(np.sqrt(np.mean(np.square(misses))), rel=0.15)


def test_images_that_do_not_go_with_the_joints_are_refused(tmp_path):
    cluttered(tmp_path, "ur10e", HOME, 0, count=2)
    (tmp_path / "joints.csv").write_text(
        "\n".join(
            [",".join(["frame", "t", *arm("ur10e").joint_names]), "0,0,1,-2,1,0,0,0", "1,1,-1,-1,0,0,0,0"]
        )
    )
    with pytest.raises(InputError, match="no pose was written"):
        calibrate(tmp_path, "ur10e", out=tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["report.html"]


@pytest.mark.parametrize("depth", [0.0, 2.0], ids=["no readings", "a wall where the arm should be"])
def test_an_image_with_no_arm_is_refused(tmp_path, depth):
    lens = camera(size=(212, 120))
    write_capture(tmp_path, arm("ur10e"), lens, [HOME], [np.full((120, 212), depth)])
    write_pose(tmp_path / "camera_pose.yaml", arm("ur10e").root, lens.root_from_optical)
    with pytest.raises(InputError, match="no pose was written"):
        calibrate(tmp_path, "ur10e", out=tmp_path / "out")


def masked_residuals(folder, robot, poses):
    """For each pose, the median distance from the masked pixels, which the fit never saw, to the meshes."""
    surfaces, distances = [sample_surface(shape) for shape in robot.shapes], []
    for shot, frame in read_capture(folder, robot).frames():
        bodies = body_poses(robot, shot.q)
        tree = KDTree(np.vstack([move_points(bodies[s.body], s.points.T) for s in surfaces]))
        mask = (cv2.imread(str(folder / f"robot_mask/{shot.name}.png"), 0) > 0) & (frame.depth > 0)
        measured = points(np.where(mask, frame.depth, np.nan), frame.camera)[::50]
        distances.append([tree.query(move_points(pose, measured))[0] for pose in poses])
    return np.median(np.hstack(distances), axis=1)


def test_real_frames_give_their_own_pose_with_no_worse_a_residual(data, tmp_path):
    folder, urdf = data / "captures/xarm7_realsense", str(data / "robots/xarm_description/urdf/xarm7.urdf")
    parent, given = read_pose(folder / "camera_pose.yaml")
    write_pose(tmp_path / "guess.yaml", parent, off(given, np.random.default_rng(0)))
    calibrate(folder, urdf, out=tmp_path, guess=tmp_path / "guess.yaml")
    found = read_pose(tmp_path / "camera_pose.yaml")
    metres, degrees = apart(found.parent_from_optical, given)
    assert (found.parent, metres < 0.03, degrees < 2) == (parent, True, True)
    ours, theirs = masked_residuals(folder, arm(urdf), [found.parent_from_optical, given])
    assert ours <= theirs


def test_frames_are_chosen_where_the_arm_rests():
    stops = np.random.default_rng(0).uniform(-1, 1, (5, 6))
    times = np.arange(0, 9, 1 / 30)  # a second at each stop, and a second on the way to the next
    path = np.column_stack([np.interp(times, np.arange(10), np.repeat(joint, 2)) for joint in stops.T])
    chosen = spread_shots((Shot("", t, q, None, None) for t, q in zip(times, path, strict=True)), 8, 3)
    assert np.allclose([shot.q for shot in chosen], stops)
