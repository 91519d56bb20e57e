"""Telling the kinds of log apart, and putting their cycles in order."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from sidestep_bringup.logs.bag import read_bag
from sidestep_bringup.logs.table import check_span, read_csv
from sidestep_bringup.plans import find_bag
from sidestep_controllers.sidecar.flight import FlightRecord, read_flight_record
from sidestep_description.common import InputError

_RESET = 1.0  # s; a clock that goes back by more was reset


def read_log(path: Path, controller: str | None = None) -> FlightRecord:
    """Its times rise, and its positions and references are finite. `controller` chooses among a bag's."""
    try:
        if path.is_dir() and (path / "log.csv").is_file():
            path = path / "log.csv"
        if (bag := find_bag(path)) and bag.exists():
            return _in_order(bag, read_bag(bag, controller))
        if path.is_dir():
            raise InputError(f"{path} is a folder with no bag and no log.csv; name a file in it")
        with path.open("rb") as file:
            zipped = file.read(4) == b"PK\3\4"
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if controller:
        raise InputError(f"--controller chooses among a bag's topics, and {path} is no bag")
    return _in_order(path, read_flight_record(path) if zipped or path.suffix == ".npz" else read_csv(path))


def _in_order(path: Path, record: FlightRecord) -> FlightRecord:
    """A repeated stamp counts once. If the clock was reset, the longest part counts."""
    columns = record.columns
    known = np.isfinite(np.column_stack([columns[name] for name in ("t", "position", "reference")]))
    rows = np.flatnonzero(known.all(axis=1))
    parts = np.split(rows, np.flatnonzero(np.diff(columns["t"][rows]) < -_RESET) + 1)
    longest = max(parts, key=len)
    left_out, rows = len(rows) - len(longest), longest
    rows = rows[np.unique(columns["t"][rows], return_index=True)[1]]
    if len(rows) < 2:
        raise InputError(f"{path} has fewer than two cycles with a time, positions and a reference")
    check_span(path, float(np.ptp(columns["t"][rows])))
    if left_out:
        logging.getLogger(__name__).warning(
            "%s: its clock goes back, so only the longest part is used, and %d cycles are left out",
            path,
            left_out,
        )
    return replace(record, columns={name: values[rows] for name, values in columns.items()})
