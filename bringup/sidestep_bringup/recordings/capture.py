"""A capture: a folder of images with the camera's lens and pose and the joints for each."""

import logging
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from sidestep_bringup.plans import check_limits, read_joints
from sidestep_bringup.recordings.camera_files import Mount, read_pose
from sidestep_bringup.recordings.images import decode_picture, picture_size
from sidestep_bringup.recordings.lens_file import read_lens
from sidestep_bringup.recordings.other_columns import other_columns
from sidestep_bringup.recordings.recording import Choices, Recording, Shot, lenses, note_unknown, placed
from sidestep_description.common import Array, Camera, InputError, read_sheet
from sidestep_description.kinematics import cell_link_pose
from sidestep_description.model import Robot
from sidestep_vision.camera import Jumps

MOST_FRAMES = 200_000
_FRAMES = ("frame", "image", "file", "filename")
_MOST_BYTES = 80_000_000  # of an image file
_PNG = b"\x89PNG\r\n\x1a\n"


class _Row(NamedTuple):
    """One row of joints.csv, with its image."""

    path: Path
    t: float
    q: Array
    others: dict[str, float]


def is_capture(folder: Path) -> bool:
    return os.path.exists(folder / "joints.csv")  # noqa: PTH110 - it never raises


def read_capture(
    folder: Path,
    robot: Robot,
    choices: Choices = Choices(),  # noqa: B008 (frozen)
    like: Recording | None = None,
) -> Recording:
    """Check all of a capture but its pixels. Camera files that it lacks are those of `like`."""
    if not is_capture(folder):
        raise InputError(
            f"{folder} is neither a bag nor a folder with camera_info.yaml, camera_pose.yaml, joints.csv "
            "and depth/"
        )
    info, images = folder / "camera_info.yaml", _images(folder, choices.pictures)
    camera, rival = (like.camera, None) if like and not info.exists() else _lenses(info, images, choices)
    mount = choices.mount or _mount(folder / "camera_pose.yaml", robot, like)
    rows = _read_rows(folder, images, robot, choices.prefix)
    for row in () if choices.pictures else rows:
        _check_image(row.path, camera)
    read = partial(_read_picture, camera) if choices.pictures else partial(_read_depth, choices.depth_scale)
    notes = _jumps(rows, robot)
    note_unknown(notes, robot, min((row.others for row in rows), key=len))

    def shots() -> Iterator[Shot]:
        for path, t, q, others in rows:
            yield Shot(path.stem, t, q, placed(camera, robot, q, others, mount), partial(read, path), others)

    duration = rows[-1].t - rows[0].t
    return Recording(folder, robot, camera, mount.parent, len(rows), duration, shots, notes, rival=rival)


def _lenses(info: Path, images: dict[str, Path], choices: Choices) -> tuple[Camera, Camera | None]:
    """Pictures of a target are raw unless said otherwise."""
    read = partial(read_lens, info, size=picture_size(_content(next(iter(images.values())))))
    return lenses(read, bool(choices.rectified) if choices.pictures else choices.rectified)


def _jumps(rows: list[_Row], robot: Robot) -> list[str]:
    """The note of the first jump there and back, or else of the last jump. The times may be only nominal."""
    jumps, notes = Jumps(robot.joints), []
    for row in rows:
        if jumps.note(row.t, row.q.tolist()):
            notes = [f"In joints.csv, at frame {row.path.stem}: {jumps.message}"]
            if jumps.doubts(row.t):
                break
    return notes


def _mount(path: Path, robot: Robot, like: Recording | None) -> Mount:
    if path.exists():
        return read_pose(path, robot)
    if like is None:
        raise InputError(
            f"there is no {path}; write the camera's pose there, or give its file with --camera-pose. "
            "For sidestep calibrate a rough guess will do"
        )
    first = next(like.shots())
    parent_from_root = np.linalg.inv(cell_link_pose(robot, first.q, first.others, like.parent))
    return Mount(like.parent, parent_from_root @ first.camera.root_from_optical)


def _images(folder: Path, pictures: bool) -> dict[str, Path]:
    names, kinds = (("color", "colour"), (".png", ".jpg", ".jpeg")) if pictures else (("depth",), (".png",))
    files = [path for name in names for path in (folder / name).glob("[!.]*") if path.suffix.lower() in kinds]
    if not files:
        raise InputError(f"{folder / names[0]} holds no images; save each frame there as FRAME.png")
    return {path.stem: path for path in sorted(files)}


def _read_rows(folder: Path, images: dict[str, Path], robot: Robot, prefix: str | None) -> list[_Row]:
    sheet = read_sheet(folder / "joints.csv")
    frame = next((name for known in _FRAMES for name in sheet.header if name.lower() == known), "frame")
    joints, table = read_joints(sheet, robot, prefix, MOST_FRAMES, [frame])
    names, values = table.column(frame), np.column_stack([joints.times, joints.positions])
    _doubt_times(joints.times, table.source)
    # A spreadsheet saves frame 007 as 7.
    by_number = {_as_number(stem): path for stem, path in images.items()}
    rows: dict[Path, _Row] = {}
    repeats: list[int] = []
    others = other_columns(sheet, robot, prefix, table.lines)
    for name, line, row in zip(names, table.lines, values, strict=True):
        path = images.get(name) or images.get(Path(name).stem) or by_number.get(_as_number(name))
        if path is None:
            raise InputError(f"{table.source}, line {line}: frame '{name}' has no image of that name")
        if not (first := rows.get(path)):
            rows[path] = _Row(path, float(row[0]), row[1:], others[line])
        elif (first.t, *first.q, first.others) == (*row, others[line]):
            repeats.append(line)
        else:
            raise InputError(f"{table.source}, line {line}: frame '{name}' is listed twice; keep one row")
    if repeats:
        more = f", as are {len(repeats) - 1} more" * (len(repeats) > 1)
        logging.getLogger(__name__).warning(
            "%s: line %d repeats an earlier row, and is dropped%s", table.source, repeats[0], more
        )
    if unlisted := [path for path in images.values() if path not in rows]:
        raise InputError(f"{unlisted[0]} has no row in {table.source}; add one, or take the image away")
    check_limits(robot, joints.positions, lambda k: f"{table.source}, line {table.lines[k]}", measured=True)
    return sorted(rows.values(), key=lambda row: (row.t, row.path))


def _doubt_times(times: Array, source: str) -> None:
    """A camera's period in ms is a steady 11 or more. Stills may be as many s apart, but unevenly."""
    if len(spans := np.diff(np.sort(times))):
        usual = float(np.median(spans))
        if usual > 600 or (usual > 10.5 and np.median(np.abs(spans - usual)) < 0.1 * usual):
            logging.getLogger(__name__).warning(
                "%s: the frames are %g s apart. Times are read as seconds; if these are milliseconds, "
                "head the column 't [ms]'",
                source,
                usual,
            )


def _as_number(name: str) -> str:
    return re.sub(r"^0*(\d+?)([.,]0*)?$", r"\1", name)


def _check_image(path: Path, camera: Camera) -> None:
    """From the PNG's header, before anything is decoded."""
    try:
        with path.open("rb") as file:
            header = file.read(26)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not header.startswith(_PNG) or header[24:] != bytes([16, 0]):
        raise InputError(f"{path} is not a 16-bit greyscale PNG; save depth as that, in millimetres")
    width, height = int.from_bytes(header[16:20]), int.from_bytes(header[20:24])
    if (width, height) != (camera.width, camera.height):
        raise InputError(
            f"{path} is {width}×{height}, but camera_info.yaml says {camera.width}×{camera.height}"
        )


def _content(path: Path) -> bytes:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over {_MOST_BYTES // 10**6} MB, which is the most for an image")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _read_depth(scale: float | None, path: Path) -> Any:
    content = np.frombuffer(_content(path), np.uint8)
    # libpng prints to the terminal when a file ends early, so look for its last chunk first.
    image = cv2.imdecode(content, cv2.IMREAD_ANYDEPTH) if b"IEND" in content[-64:].tobytes() else None
    if image is None:
        raise InputError(f"{path} is damaged or cut short; record it again, or take it and its row away")
    metres = image.astype(np.float32) / np.float32(1 / (scale or 0.001))
    metres[image == 65535] = 0  # what some cameras give for no reading
    return metres


def _read_picture(camera: Camera, path: Path) -> Any:
    image = decode_picture(_content(path), str(path))
    if image.shape != (camera.height, camera.width):
        raise InputError(
            f"{path} is {image.shape[1]}×{image.shape[0]}, but camera_info.yaml says "
            f"{camera.width}×{camera.height}"
        )
    return image
