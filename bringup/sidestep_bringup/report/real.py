"""The results of a real run: the simulator's files, without what only a simulator can know."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sidestep_bringup.logs import Lags, identify_lags
from sidestep_bringup.report.measures import joint_unit
from sidestep_bringup.report.page import Page
from sidestep_bringup.report.runs import MOST_EVENTS, add_runs
from sidestep_bringup.results import Run
from sidestep_bringup.run.output import staged
from sidestep_bringup.run.result_files import write_numbers
from sidestep_controllers.sidecar.flight import FlightRecord
from sidestep_description.common import InputError

_UNKNOWN = ("contacts", "step_us", "collisions", "stops_missed")
_SAVED = {"fault": "saved on a fault", "abort": "saved on an abort", "request": "saved on request"}


def write_real_results(folder: Path, run: Run, record: FlightRecord, title: str) -> str:
    """Write log.csv, summary.json and report.html, all or none. Returns the run in one line."""
    try:
        lags: Lags | None = identify_lags(record)
    except InputError:
        lags = None
    errors, unit, about = np.abs(run.position - run.reference), joint_unit([run]), record.about
    worst, rms, least = (
        errors.max(axis=0),
        np.sqrt((errors**2).mean(axis=0)),
        float(run.sensed_clearance.min()),
    )
    tracking = {
        joint: {
            "max_error_rad": float(worst[j]),
            "rms_error_rad": float(rms[j]),
            "lag_s": round(lags.fits[joint].lag, 5) if lags and joint in lags.fits else None,
        }
        for j, joint in enumerate(run.robot.joint_names)
        if joint not in about.read_joints
    }
    more = dict.fromkeys(_UNKNOWN) | {
        "compiled": about.compiled if about.law else None,
        "start_time_s": float(record.columns["t"][0]),
        "min_sensed_clearance_m": least if np.isfinite(least) else None,
        "rms_tracking_error_rad": float(rms.max()),  # the worst joint's
        "lag_s": round(lags.lag, 5) if lags else None,
        "tracking": tracking,
    }
    setting = run.robot.name, about.controller, about.saved and f"{_SAVED[about.kind]} at {about.saved}"
    page = Page(title, " · ".join(filter(None, setting)))
    # The replay and the plots show the sensed clearance. That is from spheres, so it proves no contact.
    add_runs(page, [replace(run, clearance=run.sensed_clearance.clip(1e-9))], [run.summary.law])
    page.section("Tracking", "The measured position against the reference, and the lag behind the command.")
    rows = [(joint, *figures.values()) for joint, figures in tracking.items()]
    page.table(("Joint", f"Worst error ({unit})", f"RMS error ({unit})", "Lag (s)"), rows)
    _add_reasons(page, run)
    with staged(folder) as scratch:
        write_numbers(scratch, run, more)
        page.write(scratch / "report.html")
    parts = [f"{run.t[-1]:.2f} s", f"within {worst.max():.4f} {unit} of the reference"]
    parts += [f"lag {1e3 * lags.lag:.1f} ms"] if lags else []
    return f"{run.summary.law}: {', '.join(parts)}" + f"; {run.summary.stop_reason}" * (
        not run.summary.completed
    )


def _add_reasons(page: Page, run: Run) -> None:
    reasons = np.array(run.reason, object)
    starts = np.append(0, np.flatnonzero(reasons[1:] != reasons[:-1]) + 1)
    lengths = np.diff(run.t[starts], append=run.t[-1])
    rows = [
        (reasons[k], f"{run.t[k]:.3f}", f"{n:.3f}")
        for k, n in zip(starts, lengths, strict=True)
        if reasons[k]
    ]
    if rows:
        cut = f"The last {MOST_EVENTS} of {len(rows)}; log.csv has all." * (len(rows) > MOST_EVENTS)
        page.section("Why the arm was slowed or stopped", cut)
        page.table(("Reason", "From (s)", "For (s)"), rows[-MOST_EVENTS:])
