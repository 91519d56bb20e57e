"""A flight record, and its file: an .npz of the columns, with `about` as JSON."""

import io
import json
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from sidestep_description import InputError
from sidestep_description.common import Array

FORMAT, VERSION = "sidestep flight record", 1
MAX_BYTES = 500_000_000  # unpacked
SEEN = 11  # numbers in a row of `seen`: the time, and a capsule's point, shadow, velocity and radius
_PER_JOINT = ("reference", "command", "position", "velocity", "effort")
_PLACES = ("force", "held_at")

Kind = Literal["fault", "abort", "request"]


class About(BaseModel):
    joints: list[str]
    read_joints: list[str] = []  # not commanded, such as a rail or a gripper
    controller: str = ""
    law: str = ""
    compiled: bool = True
    urdf: str = ""
    tool: str | None = None
    parameters: dict[str, Any] = {}  # the law's, when the record was saved
    signal_units: dict[str, str] = {}
    kind: Kind = "request"
    cause: str = ""  # of a fault or an abort
    saved: str = ""  # ISO 8601
    reasons: list[str] = [""]  # the column `reason` is an index into these


@dataclass(frozen=True, eq=False)
class FlightRecord:
    """n cycles of an arm with j joints. SI units, the controller's clock and the root link's frame.

    The columns `t` (n,), `position` and `reference` (n, j) are always there. The others are `command`,
    `velocity` and `effort` (n, j); `force` and `held_at` (n, 3); and `reason`, `trajectory_time`, `scaling`,
    `sensed_clearance`, `risk`, `protective_distance`, `reaction_time` and `signal.NAME` (n,).
    `read_position` has a column for each of `about.read_joints`, sampled less often and interpolated.
    """

    about: About
    columns: dict[str, NDArray[Any]]
    # What the law was given, in order of time. A row whose point is NaN says that there was nothing.
    seen: Array = field(default_factory=lambda: np.empty((0, SEEN)))

    def since(self, time: float) -> "FlightRecord":
        kept = self.columns["t"] >= time
        columns = {name: values[kept] for name, values in self.columns.items()}
        return replace(self, columns=columns, seen=self.seen[self.seen[:, 0] >= time])

    def encode(self) -> bytes:
        """As np.savez_compressed does, but at zlib's quickest level."""
        about = json.dumps({"format": FORMAT, "version": VERSION} | self.about.model_dump(mode="json"))
        arrays = {"about": np.array(about.encode()), "seen": self.seen} | self.columns
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, values in arrays.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, np.asarray(values, order="C"), allow_pickle=False)
        return content.getvalue()


def read_flight_record(path: Path) -> FlightRecord:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"unpacked, it is larger than the limit of {MAX_BYTES / 1e6:g} MB")
        with np.load(path, allow_pickle=False) as file:
            about = _about(file["about"].item() if "about" in file else "{}")
            columns = {name: file[name] for name in file.files if name != "about"}
        record = FlightRecord(about, columns, columns.pop("seen", np.empty((0, SEEN))))
        _check(record)
        return record
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged archive fails in any of several layers, each with its own errors
        raise InputError(f"{path} cannot be read as a flight record: {error}") from None


def _about(text: str | bytes) -> About:
    content = json.loads(text)
    if content.get("format") != FORMAT:
        raise InputError("it is no flight record; give one that the controller has saved")
    if content.get("version") != VERSION:
        raise InputError(
            f"it is a flight record of version {content.get('version')}, and this sidestep reads version "
            f"{VERSION}; update sidestep"
        )
    try:
        return About.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"'{first['loc'][0]}' in its 'about': {first['msg']}") from None


def _check(record: FlightRecord) -> None:
    columns, joints = record.columns, len(record.about.joints)
    needed = {"t", "position", "reference", *["read_position"] * bool(record.about.read_joints)}
    for name in sorted(needed - columns.keys()):
        raise InputError(f"it has no '{name}'")
    shapes = dict.fromkeys(_PER_JOINT, (joints,)) | dict.fromkeys(_PLACES, (3,))
    shapes["read_position"] = (len(record.about.read_joints),)
    wanted = {name: (columns["t"].size, *shapes.get(name, ())) for name in columns}
    for name, values in (columns | {"seen": record.seen}).items():
        shape = wanted.get(name, (values.size // SEEN, SEEN))
        if values.shape != shape or values.dtype.kind not in ("iu" if name == "reason" else "iuf"):
            raise InputError(f"'{name}' is {values.dtype} of shape {values.shape}, not numbers of {shape}")
    if not np.isin(columns.get("reason", 0), range(len(record.about.reasons))).all():
        raise InputError("'reason' has a code that is not among its 'reasons'")
