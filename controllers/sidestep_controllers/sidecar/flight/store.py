"""The folder of flight records, which never holds more than its bound."""

import fcntl
import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from sidestep_controllers.sidecar.flight.record import FlightRecord
from sidestep_description.common import write_whole

# Only a file of such a name is counted or deleted, so a record that has been renamed is kept.
_NAME = r"\d{4}-\d\d-\d\dT\d{6}\.\d{6}Z_[\w-]*_(fault|abort|request)\.npz"


def records_folder(given: str) -> Path:
    folder = given or Path(os.environ.get("ROS_HOME") or "~/.ros", "sidestep", "flight_records")
    return Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111 - unlike Path's own, it never raises


@dataclass(frozen=True)
class Store:
    folder: Path
    most_bytes: float

    def save(self, record: FlightRecord) -> Path:
        """The oldest records make room. One that is too large loses its beginning. Raises OSError."""
        now = datetime.now(UTC)
        about = record.about.model_copy(update={"saved": now.isoformat(timespec="seconds")})
        record = replace(record, about=about)
        while len(content := record.encode()) > self.most_bytes:
            first, last = record.columns["t"][[0, -1]]
            if last - first < 0.1:
                raise OSError(f"a record takes {len(content) / 1e6:.1f} MB; raise flight_recorder.megabytes")
            record = record.since((first + last) / 2)
        controller = re.sub(r"\W+", "-", about.controller).strip("-")[-100:]
        path = self.folder / f"{now:%Y-%m-%dT%H%M%S.%f}Z_{controller}_{about.kind}.npz"
        self.folder.mkdir(parents=True, exist_ok=True)
        folder = os.open(self.folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # NFS cannot lock a folder
                fcntl.flock(folder, fcntl.LOCK_EX)  # controllers share it
            self._make_room(len(content))
            write_whole(path, content, durable=True)
            with suppress(OSError):
                os.fsync(folder)
        finally:
            os.close(folder)
        return path

    def _make_room(self, needed: int) -> None:
        for path in sorted(self.folder.iterdir(), reverse=True):
            if re.fullmatch(rf"\.{_NAME}\.\d+\.partial", path.name):  # its writer was killed
                path.unlink(missing_ok=True)
            elif re.fullmatch(_NAME, path.name) and path.is_file():
                needed += path.stat().st_size
                if needed > self.most_bytes:
                    path.unlink(missing_ok=True)
