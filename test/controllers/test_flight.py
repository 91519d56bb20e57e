"""The flight recorder's parts, with the test writing the snapshots. ros/test_flight.py has the whole."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest

from controllers.rig import ball, two_joints
from lagging import cosine, driven, moves, stamps
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.flight import About, FlightRecord, read_flight_record, recorder
from sidestep_controllers.sidecar.flight.recorder import FlightRecorder
from sidestep_controllers.sidecar.flight.store import Store
from sidestep_controllers.sidecar.lag_monitor import LagMonitor
from sidestep_controllers.sidecar.memory import Memory
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.status import Outcome, Reason
from sidestep_description import InputError
from sidestep_description.common import memory_file


class Flight:
    def __init__(self, folder, **given):
        robot, self.told, self.count = two_joints(), [], 0
        own = {"joints": list(robot.joint_names), "law": "follower", "flight_recorder.folder": str(folder)}
        own |= {"command_interfaces": ["position"], "state_interfaces": ["position"]}
        configuration = Configuration(own | given, {})
        memory = Memory(memory_file("test"), robot, configuration, 0.002)
        memory.epoch.count_up()
        self.supervisor = Supervisor(memory, robot, configuration, print)
        self.recorder = FlightRecorder("/cell/arm", self.supervisor, self.told.append)

    def run(self, ticks, **fields):
        for _ in range(ticks):
            snapshots = np.zeros(7, self.supervisor.memory.snapshots.slots.dtype)
            snapshots["t"], self.count = 0.002 * (self.count + np.arange(7)), self.count + 7
            snapshots["measured.q"] = snapshots["t"][:, None]
            for name, value in fields.items():
                snapshots[name.replace("__", ".")] = value
            self.recorder.add(snapshots)


def test_a_record_holds_the_last_seconds_with_their_obstacles_and_words(tmp_path):
    flight = Flight(tmp_path, **{"flight_recorder.seconds": 2.0})
    with pytest.raises(InputError, match="has not been active"):
        flight.recorder.save().result()
    for _ in range(300):
        flight.recorder.see(ball(flight.count * 0.002, np.array([1, 2, 3.0])))
        flight.run(1)
    flight.supervisor.trouble = "camera_2 is frozen"
    flight.run(10, reason=Reason.BLIND)
    record = read_flight_record(flight.recorder.save().result())
    flight.recorder.close()
    t = record.columns["t"]
    assert t[-1] == 0.002 * (flight.count - 1) and len(t) >= 1000 and np.allclose(np.diff(t), 0.002)
    assert np.ptp(t) <= 2.0 + 1e-9 and np.array_equal(record.columns["position"][:, 1], t)
    words = [record.about.reasons[code] for code in record.columns["reason"]]
    assert words[-71:] == ["", *["stopped: a camera gives no good frames (camera_2 is frozen)"] * 70]
    assert 14 < len(set(record.seen[:, 0])) <= 21 and np.abs(record.seen[:, 1:4] - [1, 2, 3]).max() < 0.5
    assert not flight.told and len(list(tmp_path.iterdir())) == 1


def test_a_joint_that_is_only_read_is_recorded_between_its_samples(tmp_path):
    flight = Flight(tmp_path)
    flight.supervisor.read_joints = ("rail",)
    for _ in range(5):
        flight.supervisor.memory.cycle.others.q[0] = 0.002 * (flight.count + 6)
        flight.run(1)
    record = read_flight_record(flight.recorder.save().result())
    flight.recorder.close()
    assert record.about.read_joints == ["rail"]
    assert np.allclose(record.columns["read_position"][6:, 0], record.columns["t"][6:])


def test_aborts_in_a_row_share_a_record_which_a_fault_names(tmp_path):
    flight = Flight(tmp_path)
    for serial in range(1, 20):
        flight.run(
            1, progress__serial=serial, progress__outcome=Outcome.ABORTED, reason=Reason.WAITED_TOO_LONG
        )
    flight.run(1, fault=Reason.LAW_LATE, reason=Reason.LAW_LATE)
    flight.recorder.close()
    paths = sorted(tmp_path.iterdir())
    assert (
        len(paths) <= 2
        and paths[-1].name.endswith("Z_cell-arm_fault.npz")
        and str(paths[-1]) in flight.told[-1]
    )
    assert "the law was late" in read_flight_record(paths[-1]).about.cause


def test_each_abort_of_a_stream_is_saved_though_it_has_no_plan(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_AFTERMATH", (0, 0))
    monkeypatch.setattr(recorder, "_ABORTS_APART", 0)
    flight = Flight(tmp_path)
    for outcome in (Outcome.RUNNING, Outcome.ABORTED) * 2:
        flight.run(3, progress__outcome=outcome)
    flight.recorder.close()
    assert len(list(tmp_path.glob("*_abort.npz"))) == 2


@pytest.mark.parametrize(("seconds", "why"), [(0.0, "is off"), (30.0, "cannot write to")])
def test_a_record_that_cannot_be_saved_says_why(tmp_path, seconds, why):
    (tmp_path / "file").touch()
    flight = Flight(tmp_path / "file" / "records", **{"flight_recorder.seconds": seconds})
    flight.run(2)
    with pytest.raises(InputError, match=why):
        flight.recorder.save().result()
    flight.recorder.close()


def noise(cycles):
    values = np.random.default_rng(0).random((cycles, 1))
    return FlightRecord(
        About(joints=["a"]), {"t": np.arange(cycles), "reference": values, "position": values}
    )


def test_the_folder_keeps_its_bound_and_other_files(tmp_path):
    store = Store(tmp_path, 60_000)
    first = store.save(noise(1000))
    kept = first.rename(tmp_path / f"keep_{first.name}")
    (tmp_path / f".{first.name}.12.partial").touch()
    paths = [store.save(noise(1000)) for _ in range(5)]
    assert set(tmp_path.iterdir()) == {kept, *paths[-3:]}
    long = store.save(noise(10_000))
    assert sum(path.stat().st_size for path in tmp_path.iterdir() if path != kept) <= 60_000
    assert read_flight_record(long).columns["t"][[0, -1]].tolist() == [7500, 9999]


def test_a_failed_write_leaves_no_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        Store(tmp_path, 1e6).save(noise(10))
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_whole_record_of_this_version_is_refused(tmp_path):
    path, record = tmp_path / "record.npz", noise(100)

    def refusal():
        with pytest.raises(InputError) as error:
            read_flight_record(path)
        return str(error.value)

    path.write_bytes(record.encode()[:-40])
    assert "cannot be read as a flight record" in refusal()
    np.savez(path, t=[0])
    assert "no flight record" in refusal()
    np.savez(path, about=json.dumps({"format": "sidestep flight record", "version": 2}))
    assert "version 2" in refusal()
    for name, values in {"velocity": np.zeros((100, 2)), "reason": np.ones(100, int)}.items():
        path.write_bytes(replace(record, columns=record.columns | {name: values}).encode())
        assert f"'{name}'" in refusal()


def monitored(motion, position, rng):
    monitor, t = LagMonitor(0.002), stamps(rng, 50, uneven=True)
    for now, command, measured in zip(t, motion(t), position(t) + rng.normal(0, 2e-5, len(t)), strict=True):
        monitor.add(
            {"t": now, "command.q": np.array([command, 1]), "measured.q": np.array([measured, 1.001])}
        )
    return monitor


@pytest.mark.parametrize("motion", [moves, cosine])
@pytest.mark.parametrize(("dead", "smoothing"), [(0.002, 0.002), (0.026, 0.008), (0.1, 1e-4), (0, 0.1)])
def test_the_monitor_warns_only_of_a_lead_that_is_not_the_lag(motion, dead, smoothing):
    lag, rng = dead + smoothing, np.random.default_rng(0)
    monitor = monitored(motion, lambda t: 0.001 + driven(motion, t, dead, (smoothing, 1)), rng)
    assert monitor.lag == pytest.approx(lag, rel=0.1) and not monitor.warning(lag, True)
    assert "too soon" in monitor.news(lag + 0.03, True) and not monitor.news(lag + 0.03, True)
    assert ("reaction time is too short" in monitor.news(lag / 2, True)) == (lag > 0.01)


def test_the_monitor_says_nothing_of_an_arm_that_stands():
    for motion in (lambda t: 0 * t, moves):
        monitor = monitored(motion, lambda t: 0 * t, np.random.default_rng(0))
        assert monitor.lag is None and not monitor.warning(0.034, True)
