"""The KEBA packets, driver and emulator. The emulator is ticked by hand, so no test depends on timing."""

import select
import struct
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest

from emulators.keba import RecordingKeba
from sidestep_description import InputError
from sidestep_hardware import Arm
from sidestep_hardware.drivers.keba import KebaDriver
from sidestep_hardware.keba.emulator import Tally
from sidestep_hardware.keba.packets import Decoder, Format, Packet

ARM = Arm(tuple(f"joint_{j}" for j in range(1, 7)), 0.002)
START = np.array([0.3, -0.5, 1.1, 0.2, 0.5, -0.7])


def pose(k):
    return (START + 0.5 * np.sin(0.004 * k + np.arange(6))).astype(np.float32).astype(float)


def packet(k, first=0):
    return Format().pack(Packet(first + k, pose(k), (pose(k) - pose(k - 1)) / 0.002))


@contextmanager
def link(form=None, **settings):
    with closing(RecordingKeba(START, form)) as keba:
        connected = threading.Event()
        ticking = threading.Thread(target=keba.run, args=[lambda: not connected.is_set()])
        ticking.start()
        try:
            driver = KebaDriver(ARM, address=keba.address, **settings)
        finally:
            connected.set()
            ticking.join()
        with closing(driver):
            yield keba, driver


def deliver(keba, count):
    """Tick until so many commands have been carried out."""
    for _ in range(100_000):
        if len(keba.executed) >= count:
            return
        keba.tick()
    raise AssertionError(keba.tally)


def test_the_packet_is_that_of_the_thesis():
    state = Packet(0x10203, np.arange(6.0), -np.arange(6.0))
    values = [*state.position, *state.velocity]
    assert Format("little").pack(state) == b"\x03\x02" + np.array(values, "<f4").tobytes()
    assert Format("big", "deg").pack(state) == b"\x02\x03" + np.degrees(values).astype(">f4").tobytes()
    assert len(Format().pack(state)) == 50


def test_split_and_merged_packets_are_all_read_while_the_id_wraps():
    stream, random = b"".join(packet(k, first=65000) for k in range(1000)), np.random.default_rng(0)
    decoder, at = Decoder(Format(), 0.002), 0
    while at < len(stream):
        size = int(random.choice([1, 7, 49, 50, 51, 333]))
        decoder.feed(stream[at : at + size])
        at += size
        if at >= 150:
            newest = min(at, len(stream)) // 50 - 1
            assert (decoder.ticks, decoder.latest.position.tolist()) == (newest, pose(newest).tolist())
    assert (decoder.missed, decoder.skipped) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_gaps_garbage_and_old_packets_never_give_a_wrong_pose(seed):
    random, decoder, k = np.random.default_rng(seed), Decoder(Format(), 0.002), 3
    decoder.feed(b"".join(packet(k, 65400) for k in range(3)))
    for _ in range(60):
        size, kind = int(random.integers(1, 120)), random.integers(6)
        not_finite = packet(k, 65400)[:2] + struct.pack("<12f", *[np.nan] * 12)
        spoilt = [
            random.bytes(size),
            bytes(size),
            packet(k, 65400)[: size % 50],
            packet(k - 2, 65400),
            not_finite,
            b"",
        ]
        k += size if kind == 5 else 1
        for data in (spoilt[kind], *(packet(k + n, 65400) for n in range(4))):
            decoder.feed(data)
            # No one can tell that the next packet has completed the last digits of a position.
            assert decoder.latest.position == pytest.approx(pose(decoder.ticks), abs=0.05 if kind == 2 else 0)
        assert decoder.ticks == k + 3
        k += 4
    assert decoder.missed > 60 and decoder.skipped > 60


@pytest.mark.parametrize(("order", "units"), [("little", "rad"), ("big", "deg")])
def test_commands_pass_the_ring_buffer_once_and_in_order(order, units):
    with link(Format(order, units), byte_order=order, units=units) as (keba, driver):
        assert driver.read().position == pytest.approx(START)
        assert keba.tally.received == 0
        driver._id = 65500
        for burst in range(4):
            for k in range(50):
                driver.write(pose(50 * burst + k))
            deliver(keba, 50 * burst + 50)
        driver.stop()
        deliver(keba, 201)
        wanted = np.array([pose(k) for k in [*range(200), 199]])
        executed = np.array(keba.executed)
        assert executed[:, :6] == pytest.approx(wanted, abs=1e-6)
        assert executed[:, 6:] == pytest.approx(np.diff(wanted, axis=0, prepend=wanted[:1]) / 0.002, abs=1e-5)
        assert keba.tally == Tally(connections=1, received=201, most_waiting=keba.tally.most_waiting)


def test_the_emulator_counts_what_goes_wrong():
    with link() as (keba, driver):
        for driver._id in (0, 1, 1, 5, 3):
            driver.write(START)
        while keba.tally.received < 5:
            keba.tick()
        assert (keba.tally.lost, keba.tally.repeated, keba.tally.out_of_order) == (3, 1, 1)


@pytest.mark.parametrize(("sent", "read"), [("big", "little"), ("little", "big")])
def test_the_wrong_byte_order_is_refused(sent, read):
    with pytest.raises(InputError, match=f"byte_order {read}"), link(Format(sent), byte_order=read):
        pass


def test_silence_leaves_the_stamp_and_a_closed_link_raises():
    with link() as (keba, driver):
        while select.select([driver._socket], [], [], 0.05)[0]:
            driver.read()
        stamp = driver.read().stamp
        keba.spoil = lambda data: b""
        keba.tick()
        assert driver.read().stamp == stamp
        keba.hang_up()
        select.select([driver._socket], [], [], 30)
        with pytest.raises(ConnectionError, match="closed"):
            driver.read()


def test_a_controller_that_takes_no_commands_never_blocks_the_driver():
    with link() as (_, driver), pytest.raises(ConnectionError, match="no longer takes"):
        for _ in range(1_000_000):
            driver.write(START)


@pytest.mark.parametrize("address", ["127.0.0.1", ":7320", "127.0.0.1:0", "127.0.0.1:port"])
def test_an_address_needs_a_host_and_a_port(address):
    with pytest.raises(InputError, match="HOST:PORT"):
        KebaDriver(ARM, address=address)


def test_the_command_serves_an_arm_until_it_is_ended():
    words = ["emulate-keba", "--port", "0", "--byte-order", "big", "--start", "1,0,0,0,0,-1"]
    with subprocess.Popen(
        [sys.executable, "-m", "sidestep_bringup", *words], stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            address = run.stdout.readline().strip().rpartition(":=")[2]
            with closing(KebaDriver(ARM, address=address, byte_order="big")) as driver:
                assert driver.read().position.tolist() == [1, 0, 0, 0, 0, -1]
        finally:
            run.terminate()
        assert "connections: 1, received: 0" in run.stdout.read()
    assert run.returncode == 0
