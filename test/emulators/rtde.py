"""As much of a UR e-Series controller as ur_rtde talks to: RTDE, the dashboard and the script port.

It runs no URScript. It acts on the registers as ur_rtde's control script does, and like that script it keeps
its servo target through a pause, so an arm that is resumed with an old target does move.
"""

import re
import select
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

from sidestep_hardware.priority import raise_priority

STOPPED, PLAYING, PAUSED = 1, 2, 4
NORMAL, PROTECTIVE_STOP, SAFEGUARD_STOP, EMERGENCY_STOP = 1, 3, 5, 7
_READY, _DONE = 1, 2
_CODES = {"DOUBLE": "d", "INT32": "i", "UINT32": "I", "VECTOR6D": "6d"}
_BRAKING = 25  # periods for which the arm runs on in a stop


def _kind(name):
    if name in ("actual_q", "actual_qd"):
        return "VECTOR6D"
    if name.endswith(("_bits", "runtime_state")):
        return "UINT32"
    return "INT32" if "_int_" in name or name.endswith("_mode") else "DOUBLE"


class _Link:
    def __init__(self, port):
        self.port, self.bytes, self.outputs, self.inputs, self.streaming = port, b"", [], [], False


class RtdeEmulator:
    def __init__(self, start):
        self.q, self.qd, self.target, self.slider = np.array(start, float), np.zeros(6), None, 1.0
        self.runtime, self.safety, self.answer, self.watchdog = STOPPED, NORMAL, 0, None
        self.time = self.heard = self.braking = self.handshakes = self.scripts = 0
        self.targets, self.path, self.version = [], [], "5.12.0.1101"
        self._servers = [socket.create_server(("127.0.0.1", port)) for port in (29999, 30002, 30003, 30004)]
        self._links, self._lock = {}, threading.Lock()
        threading.Thread(target=self._run, daemon=True).start()

    def get(self, name):
        return np.array(getattr(self, name))

    def count(self, name):
        return len(getattr(self, name))

    def since(self, name, first):
        return np.array(getattr(self, name)[first:])

    def set(self, **values):
        with self._lock:
            vars(self).update(values)

    def safety_stop(self, mode=PROTECTIVE_STOP):
        self.set(safety=mode, runtime=PAUSED, braking=_BRAKING)

    def release(self):
        with self._lock:
            self.safety, self.runtime = NORMAL, PLAYING if self.runtime == PAUSED else self.runtime

    def interrupt(self, close, inputs_only=False):
        """End the RTDE streams, or the one that takes commands, with or without their sockets."""
        with self._lock:
            self.when_interrupted = len(self.targets), self.scripts
            for link, state in list(self._links.items()):
                if state.port == 30004 and (state.inputs or not inputs_only):
                    state.streaming = False
                    if close:
                        del self._links[link]
                        link.close()

    def _run(self):
        raise_priority()
        while True:
            before = time.monotonic()
            time.sleep(0.002)
            with self._lock:
                for link in select.select([*self._servers, *self._links], [], [], 0)[0]:
                    self._accept(link) if link in self._servers else self._hear(link)
                self._move(min(time.monotonic() - before, 0.03))
                for link, state in self._links.items():
                    if state.streaming:
                        self._send(link, "U", b"\x01" + b"".join(map(self._output, state.outputs)))

    def _accept(self, server):
        link, port = server.accept()[0], server.getsockname()[1]
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._links[link] = _Link(port)
        if port == 29999:
            link.sendall(b"Connected: Universal Robots Dashboard Server\n")

    def _hear(self, link):
        state, data = self._links[link], b""
        with suppress(OSError):
            data = link.recv(1 << 20)
        if not data:
            del self._links[link]
            link.close()
            return
        state.bytes += data
        if state.port == 29999:
            *lines, state.bytes = state.bytes.split(b"\n")
            with suppress(OSError):
                link.sendall("".join(self._dashboard(line.decode()) + "\n" for line in lines).encode())
        elif state.port == 30004:
            while len(state.bytes) >= 3 and len(state.bytes) >= (size := int.from_bytes(state.bytes[:2])):
                self._request(link, state, chr(state.bytes[2]), state.bytes[3:size])
                state.bytes = state.bytes[size:]
        elif re.search(rb"\nend\s*$", state.bytes):
            state.bytes, self.scripts = b"", self.scripts + 1
            self._end_program()
            if self.safety == NORMAL:
                self.runtime, self.answer = PLAYING, _READY

    def _dashboard(self, line):
        if line == "stop":
            self._end_program()
        answers = {
            "stop": "Stopped",
            "PolyscopeVersion": f"URSoftware {self.version}",
            "get serial number": "20195500000",
        }
        return answers.get(line, "true")

    def _request(self, link, state, kind, body):
        if kind == "V":
            self._send(link, kind, b"\x01")
        elif kind == "v":
            self._send(link, kind, struct.pack(">4I", 5, 12, 0, 1101))
        elif kind in "OI":
            names = body[8 * (kind == "O") :].decode().strip(",").split(",")
            if kind == "O":
                state.outputs = names
            else:
                state.inputs.append(names)
            number = 1 if kind == "O" else len(state.inputs)
            self._send(link, kind, bytes([number]) + ",".join(map(_kind, names)).encode())
        elif kind in "SP":
            state.streaming = kind == "S"
            self.handshakes += kind == "S"
            self._send(link, kind, b"\x01")
        elif kind == "U":
            layout = ">" + "".join(_CODES[_kind(name)] for name in state.inputs[body[0] - 1])
            self._command(*struct.unpack_from(layout, body, 1))

    def _command(self, command, *values):
        self.heard = self.time
        if self.runtime != PLAYING:
            return
        self.answer = _READY if command in (0, 11) else _DONE
        if command == 11:
            self.target = np.array(values[:6])
            self.targets.append(self.target)
        elif command == 35:
            self.watchdog = values[0]
        elif command == 255:
            self._end_program()

    def _end_program(self):
        self.runtime, self.target, self.watchdog = STOPPED, None, None

    def _move(self, elapsed):
        self.time += elapsed
        if self.watchdog and self.time - self.heard > 1 / self.watchdog:
            self._end_program()
        if self.runtime == PLAYING and self.target is not None:
            self.qd = (self.target - self.q) / 0.03
        else:
            self.braking = max(self.braking - 1, 0)
            self.qd = self.qd * self.braking / (self.braking + 1)
        self.q = self.q + self.qd * elapsed
        self.path.append(self.q)

    def _output(self, name):
        values = {
            "timestamp": [self.time],
            "actual_q": self.q,
            "actual_qd": self.qd,
            "speed_scaling": [float(self.runtime == PLAYING)],
            "target_speed_fraction": [self.slider],
            "runtime_state": [self.runtime],
            "robot_mode": [7],
            "safety_mode": [self.safety],
            "robot_status_bits": [1 + 2 * (self.runtime == PLAYING)],
            "safety_status_bits": [1 << self.safety - 1],
            "output_int_register_0": [self.answer],
        }
        return struct.pack(">" + _CODES[_kind(name)], *values.get(name, [0]))

    @staticmethod
    def _send(link, kind, body):
        with suppress(OSError):
            link.sendall(struct.pack(">HB", len(body) + 3, ord(kind)) + body)
