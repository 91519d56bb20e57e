"""Biovision hierarchy files: a tree of joints, and a row of its channels for each frame."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_description.linalg import rotation_about

MOST_JOINTS, MOST_FRAMES = 1000, 200_000
_ROW = re.compile(r"\n[^\S\n]*(?!#|//)\S")
_LONGEST_HIERARCHY = 2_000_000  # characters
_CHANNEL = re.compile(r"[xyz](position|rotation|scale)")
_MOTION = re.compile(r"^[ \t]*MOTION\s+Frames\s*:?\s*(\d{1,12})\s+Frame\s*Time\s*:?\s*(\S+)", re.I | re.M)


@dataclass
class _Joint:
    name: str
    parent: int | None
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    channels: dict[str, int] = field(default_factory=dict)  # each one's column, in the file's order


class Bvh:
    """An End Site is a joint too, named after its parent: "Head end"."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        if not (motion := _MOTION.search(text, 0, _LONGEST_HIERARCHY)):
            if text.count("{") > MOST_JOINTS:
                raise InputError(f"{source} has over {MOST_JOINTS:,} joints, which is the most")
            raise InputError(f"{source} has no MOTION section with 'Frames:' and 'Frame Time:'; is it BVH?")
        self._joints, self._columns = self._hierarchy(text[: motion.start()])
        self.names = [joint.name for joint in self._joints]
        self.period = self._number(motion[2])
        self._text, self._start = text, motion.end()
        self.frames = sum(1 for _ in islice(_ROW.finditer(text, self._start), MOST_FRAMES + 1))
        if self.frames > MOST_FRAMES:
            raise InputError(f"{source} has over {MOST_FRAMES:,} frames, which is the most")
        # Some writers count one frame more than they write.
        if self.frames < int(motion[1]) - 1:
            raise InputError(f"{source} is cut short: it has {self.frames} of its {motion[1]} frames")
        self._poses: dict[int, tuple[Array, Array]] = {}

    def positions(self, name: str) -> Array:
        """(frames, 3), in the file's own unit and axes."""
        chain = [self.names.index(name)]
        while (parent := self._joints[chain[-1]].parent) is not None:
            chain.append(parent)
        rotation, position = np.eye(3)[None], np.zeros((self.frames, 3))
        for index in reversed(chain):
            if index not in self._poses:
                self._poses[index] = self._moved(self._joints[index], rotation, position)
            rotation, position = self._poses[index]
        return position

    def _moved(self, joint: _Joint, rotation: Array, position: Array) -> tuple[Array, Array]:
        """Position channels stand in for the offset. Rotations are about the joint's own axes, in order."""
        shift, turn = np.tile(joint.offset, (self.frames, 1)), rotation
        for channel, column in joint.channels.items():
            axis, values = "xyz".index(channel[0]), self._rows[:, column]
            if channel.endswith("rotation"):
                turn = turn @ rotation_about(np.eye(3)[axis], np.radians(values))
            elif channel.endswith("position"):
                shift[:, axis] = values
        if not shift.any():  # channels that are written but not used
            shift[:] = joint.offset
        return turn, position + (rotation @ shift[..., None])[..., 0]

    def _hierarchy(self, text: str) -> tuple[list[_Joint], int]:
        joints: list[_Joint] = []
        inside: list[int] = []
        columns = 0
        for line, word, rest in self._statements(text):
            if word in ("ROOT", "JOINT", "END"):
                parent = inside[-1] if inside else None
                name = (
                    f"{joints[parent].name} end" if word == "END" and parent is not None else " ".join(rest)
                )
                joints.append(_Joint(name, parent))
                if len(joints) > MOST_JOINTS:
                    raise InputError(f"{self._source} has over {MOST_JOINTS:,} joints, which is the most")
            elif word == "{" and joints:
                inside.append(len(joints) - 1)
            elif word == "}" and inside:
                inside.pop()
            elif word == "OFFSET" and inside and len(rest) == 3:
                joints[inside[-1]].offset = tuple(self._number(value, line) for value in rest)
            elif word == "CHANNELS" and inside:
                if rest[:1] != [str(len(rest) - 1)]:
                    raise InputError(
                        f"{self._source}, line {line}: CHANNELS says '{''.join(rest[:1])[:20]}', but "
                        f"{len(rest[1:])} words follow"
                    )
                for channel in map(str.lower, rest[1:]):
                    if not _CHANNEL.fullmatch(channel):
                        raise InputError(f"{self._source}, line {line}: unknown channel '{channel[:40]}'")
                    joints[inside[-1]].channels[channel], columns = columns, columns + 1
            elif word != "HIERARCHY":
                raise InputError(f"{self._source}, line {line}: '{' '.join([word, *rest])[:60]}' is not BVH")
        if inside or not columns:
            raise InputError(
                f"{self._source}: the HIERARCHY has {'an unclosed {' if inside else 'no channels'}"
            )
        return joints, columns

    def _statements(self, text: str) -> Iterator[tuple[int, str, list[str]]]:
        """Each one's line, keyword and other words. Braces may share a line with the rest."""
        for line, content in enumerate(text.split("\n"), 1):
            if not content.lstrip().startswith(("#", "//")):
                for part in re.split(r"([{}])|(?=\b(?:OFFSET|CHANNELS|JOINT|ROOT)\s)", content):
                    if words := (part or "").split():
                        yield line, words[0].upper(), words[1:]

    @cached_property
    def _rows(self) -> Array:
        """Read once they are needed, so that a file that is too long is refused first."""
        rows, lines = [], self._text[self._start :].replace(",", ".").split("\n")
        for line, content in enumerate(lines[1:], self._text.count("\n", 0, self._start) + 2):
            if not (words := content.split()) or words[0].startswith(("#", "//")):
                continue
            if len(words) != self._columns:
                raise InputError(
                    f"{self._source}, line {line}: {len(words)} values for {self._columns} channels"
                )
            try:
                rows.append(np.array(words, float))
            except ValueError:
                rows.append(np.array([np.nan]))
            if not np.isfinite(rows[-1]).all():
                for word in words:
                    self._number(word, line)
        return np.reshape(rows, (-1, self._columns))

    def _number(self, word: str, line: int | None = None) -> float:
        try:
            value = float(word.replace(",", "."))
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            where = f"line {line}" if line else "Frame Time"
            raise InputError(f"{self._source}, {where}: '{word[:40]}' is not a finite number")
        return value
