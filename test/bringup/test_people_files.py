"""Motion capture in CSV and BVH, under other names, units and axes than our own."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sidestep_bringup.people import body, read_clip
from sidestep_bringup.people.names import match_keypoints
from sidestep_description import InputError
from sidestep_hardware.simulation.person import KEYPOINTS

TIMES = np.arange(31) / 30
POSES = np.array([body.standing(1.75, lean=0.5 * t) + 0.3 * t * body.AHEAD for t in TIMES])
Y_UP = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])  # file_from_own: x is left, y is up and z is ahead


def table(poses=POSES, times=TIMES, keys=KEYPOINTS):
    header = ["t", *(f"{key}.{axis}" for key in keys for axis in "xyz")]
    values = poses[:, [KEYPOINTS.index(key) for key in keys]].reshape(len(poses), -1)
    return [header, *([f"{x:.6f}" for x in row] for row in np.column_stack([times, values]))]


def read(folder, rows, mark=",", **options):
    (folder / "clip.csv").write_text("\n".join(map(mark.join, rows)), **options)
    return read_clip(folder / "clip.csv")


def bvh(rows, scale=100.0):
    """A y-up skeleton in a T-pose. A row is the root's place, its z, x and y turns, and the left arm's."""

    def joint(name, offset, inner=None, channels=""):
        inner = inner or "End Site\n{\nOFFSET 0 0 0\n}"
        at = " ".join(str(scale * x) for x in offset)
        return f"JOINT {name}\n{{\nOFFSET {at}\nCHANNELS {len(channels.split())} {channels}\n{inner}\n}}\n"

    turns, limbs = "Zrotation Xrotation Yrotation", ""
    for side, x in (("Left", 1), ("Right", -1)):
        forearm = joint(f"{side}ForeArm", (0.3 * x, 0, 0), joint(f"{side}Hand", (0.25 * x, 0, 0.02)))
        arm = joint(f"{side}Arm", (0.15 * x, 0, 0), forearm, turns * (x > 0))
        shin = joint(f"{side}Leg", (0, -0.42, 0), joint(f"{side}Foot", (0, -0.42, 0)))
        limbs += joint(f"{side}Shoulder", (0.04 * x, 0.5, 0), arm) + joint(
            f"{side}UpLeg", (0.09 * x, 0, 0), shin
        )
    root = joint("Hips", (0, 0, 0), limbs, f"Xposition Yposition Zposition {turns}").replace(
        "JOINT", "ROOT", 1
    )
    frames = "\n".join(" ".join(map(str, np.multiply(row, [scale] * 3 + [1] * 6))) for row in rows)
    return f"HIERARCHY\n{root}MOTION\nFrames: {len(rows)}\nFrame Time: 0.02\n{frames}\n"


SWAYING = [(0, 0.92, 0.01 * k, 0.5 * k, k, 2 * k, -60, k, -20 - k) for k in range(10)]


def read_bvh(folder, text):
    (folder / "clip.bvh").write_text(text)
    return read_clip(folder / "clip.bvh")


@pytest.mark.parametrize("scale", [1, 100, 1000, 1 / 0.0254])
@pytest.mark.parametrize("axes", [np.eye(3), Y_UP, Y_UP * [[-1], [-1], [1]]], ids=["z", "y", "-y"])
def test_a_table_in_any_unit_and_axes_is_the_same_person(tmp_path, scale, axes):
    clip = read(tmp_path, table(scale * np.add(POSES, (2, 1, 0.4)) @ axes.T))
    assert clip.poses == pytest.approx(POSES, abs=1e-5) and clip.height == pytest.approx(1.75, abs=0.01)


def test_a_table_from_a_spreadsheet_with_other_names_and_a_hidden_marker(tmp_path):
    rows = [[cell.replace(".", ",") for cell in row] for row in table()]
    rows[0] = [name.replace("left_", "L ").replace(",", "_").title() for name in rows[0]]
    rows[0][0], rows[5][1], rows[6][1] = "Time (s)", "", "NaN"
    assert read(tmp_path, rows, ";", encoding="utf-16", newline="\r\n").poses == pytest.approx(
        POSES, abs=1e-5
    )


def test_left_handed_axes_do_not_make_a_person_face_backwards(tmp_path):
    clip = read(tmp_path, table(POSES * (1, -1, 1)))
    assert clip.poses == pytest.approx(POSES, abs=1e-5)


def test_arms_alone_get_a_body_that_stands_on_the_floor(tmp_path):
    keys = [key for key in KEYPOINTS if key.endswith(("shoulder", "elbow", "wrist"))]
    clip = read(tmp_path, table(POSES - (0, 0, 1), keys=keys))
    assert np.abs(clip.poses[0] - POSES[0]).max() < 0.1
    assert clip.poses[:, body.ANKLES, 2].min() == pytest.approx(0.077, abs=0.005)


@pytest.mark.parametrize("scale", [1, 100, 0.45 / 0.0254])
def test_bvh_rotations_are_about_each_joints_own_axes_in_order(tmp_path, scale):
    clip = read_bvh(tmp_path, bvh(SWAYING, scale))
    rows = np.array(SWAYING)
    root, arm = (Rotation.from_euler("ZXY", rows[:, k : k + 3], degrees=True) for k in (3, 6))
    wrist = rows[:, :3] + root.apply(np.add((0.19, 0.5, 0), arm.apply((0.55, 0, 0.02))))
    assert clip.poses[:, body.WRISTS[0]] == pytest.approx(wrist @ Y_UP, abs=1e-9)
    assert clip.times[-1] == pytest.approx(0.18)
    assert read_clip(tmp_path / "clip.bvh", rate=25).times[-1] == pytest.approx(0.36)


@pytest.mark.parametrize("held", [1, 20])
def test_a_leading_t_pose_is_dropped(tmp_path, held):
    clean = read_bvh(tmp_path, bvh(SWAYING)).poses
    assert read_bvh(tmp_path, bvh([(3, 0.92, 0, *[0] * 6)] * held + SWAYING)).poses == pytest.approx(clean)


def test_a_marker_that_jumps_is_slowed_with_a_warning(tmp_path, caplog):
    poses = POSES.copy()
    poses[15, body.HANDS[0], 1] += 2
    clip = read(tmp_path, table(poses))
    assert body.length(np.diff(clip.poses, axis=0)).max() * 30 < 12.01 and "jumps at 0.50 s" in caplog.text
    assert clip.poses[17:] == pytest.approx(POSES[17:], abs=1e-5)


@pytest.mark.parametrize(
    "names",
    [
        "mixamorig:LeftArm mixamorig:LeftForeArm rig:LeftHand rig:LeftUpLeg rig:LeftLeg rig:LeftShoulder",
        "LeftShoulder LeftElbow LeftWrist LeftHip LeftKnee LeftCollar",
        "lShldr lForeArm lHand lThigh lShin lButtock",
        "Bip01_L_UpperArm Bip01_L_Forearm Bip01_L_Hand Bip01_L_Thigh Bip01_L_Calf Bip01_L_Clavicle",
        "upper_arm.L forearm.L hand.L thigh.L shin.L shoulder.L",
        "upperarm_l lowerarm_l hand_l thigh_l calf_l upperarm_twist_01_l",
        "lhumerus lradius lwrist lfemur ltibia lhipjoint",
        "ShoulderLeft ElbowLeft WristLeft HipLeft KneeLeft ThumbLeft",
    ],
)
def test_common_naming_schemes(names):
    keys = [f"left_{part}" for part in ("shoulder", "elbow", "wrist", "hip", "knee")]
    assert match_keypoints(names.split()[::-1]) == dict(zip(keys, names.split(), strict=False))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (table(keys=KEYPOINTS[:8]), "nothing is named like right_shoulder, right_elbow, right_wrist"),
        ([row[:-1] for row in table()], "no column 'right_ankle.z'"),
        ([row[1:] for row in table()], "no time column"),
        (table()[:1], "0 frames"),
        (table(times=TIMES[::-1]), "line 3: .* times must increase"),
        (table(times=1000 * TIMES), "give times in seconds"),
        (table(0 * POSES), "the arms have no length"),
        (table(POSES + 2 * (TIMES > 0.5)[:, None, None] * (1, 0, 0)), "jumps 2.0 m at 0.53 s"),
        (
            [[row[0], "" if k > 3 else row[1], *row[2:]] for k, row in enumerate(table())],
            "line 5: 'pelvis.x' is missing",
        ),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"clip.csv.*{message}"):
        read(tmp_path, rows)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MOTION", "", "no MOTION section"),
        ("Frames: 10", "Frames: 99999999", "cut short: it has 10"),
        ("Time: 0.02", "Time: 0", "Frame Time is 0"),
        ("}\nMOTION", "MOTION", "unclosed"),
        ("Xposition", "Wposition", "line 5: unknown channel 'wposition'"),
        (" -29.0", "", "8 values for 9 channels"),
        ("-29.0", "nan", "'nan' is not a finite number"),
        ("ForeArm", "Wing", "nothing is named like left_elbow, right_elbow"),
    ],
)
def test_a_bad_bvh_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"clip.bvh.*{message}"):
        read_bvh(tmp_path, bvh(SWAYING).replace(old, new))


def test_real_tables_are_played_as_they_are(data):
    paths = sorted((data / "people").glob("[a-l]*.csv"))
    assert paths
    for path in paths:
        expected = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:].reshape(-1, 18, 3)
        assert np.abs(read_clip(path).poses - expected).max() < 1e-9


def test_real_bvh_files_give_adults_who_stand_on_the_floor_and_face_their_work(data):
    for name, frames in (
        ("cmu_05_20_motionbuilder", 1095),
        ("cmu_62_18_daz", 561),
        ("tum_CollaborativeHammering_3", 863),
    ):
        clip = read_clip(data / f"people/bvh/{name}.bvh")
        assert len(clip.times) == frames and 1.5 < clip.height < 1.85
        assert np.median(clip.poses[:, body.ANKLES, 2].min(axis=1)) == pytest.approx(0.08, abs=0.04)
        assert 1.35 < np.median(clip.poses[:, body.HEAD, 2]) < 1.75
    assert clip.poses[400, body.PELVIS, 0] > 0.5  # the last of them has walked up to a table


LIMBS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")


@pytest.mark.parametrize("maker", ["optitrack", "vicon", "trc"])
def test_a_capture_systems_stacked_header_is_read(tmp_path, maker):
    keys = [f"{side}_{part}" for side in ("left", "right") for part in LIMBS]
    rows = table(1000 * POSES @ Y_UP.T, keys=keys)[1:]
    parts = {"optitrack": "UArm FArm Hand Thigh Shin Foot", "vicon": "SHO ELB WRA ASI KNE ANK"}
    names = [side + part for side in "LR" for part in parts.get(maker, " ".join(LIMBS).title()).split()]
    once = [cell for name in names for cell in (f"Worker:{name}", "", "")]
    if maker == "optitrack":
        head = [
            ["Format Version", "1.23", "Length Units", "Millimeters"],
            [],
            ["", "Type", *["Bone"] * 84],
            ["", "Name", *(f"Worker_{name}" for name in names for _ in range(7))],
            ["", "ID", *(str(k // 7) for k in range(84))],
            ["", "", *(["Rotation"] * 4 + ["Position"] * 3) * 12],
            ["Frame", "Time (Seconds)", *"XYZWXYZ" * 12],
        ]
        rows = [[r[0], *(cell for k in range(1, 37, 3) for cell in (*"0001", *r[k : k + 3]))] for r in rows]
    elif maker == "vicon":
        axes = ["Frame", "Sub Frame", *"XYZ" * 12]
        head = [["Trajectories"], ["30"], ["", "", *once], axes, ["", "", *["mm"] * 36]]
    else:
        axes = ["", "", *(f"{axis}{k}" for k in range(1, 13) for axis in "XYZ")]
        head = [
            ["PathFileType", "4"],
            ["DataRate", "Units"],
            ["30", "mm"],
            ["Frame#", "Time", *once],
            axes,
            [],
        ]
    lines = [*head, *([str(k), *row] for k, row in enumerate(rows))]
    (tmp_path / "take").write_text("\n".join(map(("\t" if maker == "trc" else ",").join, lines)))
    clip, kept = (
        read_clip(tmp_path / "take", 30 if maker == "vicon" else None),
        list(map(KEYPOINTS.index, keys)),
    )
    assert clip.times == pytest.approx(TIMES, abs=1e-6)
    assert clip.poses[:, kept] == pytest.approx(POSES[:, kept], abs=0.01)


def test_a_frame_that_was_logged_twice_and_full_width_type_are_read(tmp_path):
    rows, wide = table(), {code: code + 0xFEE0 for code in range(0x21, 0x7F)}
    rows = [[cell.translate(wide) for cell in row] for row in rows[:2]] + rows[2:9] + rows[8:]
    assert read(tmp_path, rows).poses == pytest.approx(POSES, abs=1e-5)
