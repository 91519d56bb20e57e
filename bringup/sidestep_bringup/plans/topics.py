"""An open bag, and finding a camera's and an arm's topics in it."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader, AnyReaderError
from rosbags.typesys import Stores, get_typestore

from sidestep_description.common import InputError, suggest
from sidestep_vision.camera import seconds

_STORAGE = (".bag", ".mcap", ".db3")
_DEPTH = re.compile(r"16UC1|32FC1|mono16|compressedDepth")
_TRANSPORT = re.compile(r"/(compressed|compressedDepth)$")


class Bag:
    """Messages by topic."""

    def __init__(self, reader: AnyReader) -> None:
        self._reader = reader
        self.end = reader.end_time * 1e-9

    def topics(self, *kinds: str) -> list[str]:
        """Those with any message of these types, such as "Image"."""
        found = (c for c in self._reader.connections if c.msgcount and c.msgtype.split("/")[-1] in kinds)
        return sorted({connection.topic for connection in found})

    def topics_like(self, kind: re.Pattern[str]) -> list[str]:
        """Those whose type's whole name has this pattern, if the bag or ROS 2 defines the type."""
        known = self._reader.typestore.fielddefs
        found = (c for c in self._reader.connections if kind.search(c.msgtype) and c.msgtype in known)
        return sorted({connection.topic for connection in found})

    def count(self, topic: str) -> int:
        return sum(c.msgcount for c in self._reader.connections if c.topic == topic)

    def messages(self, *topics: str) -> Iterator[tuple[float, Any]]:
        """Each message, after the time (s) at which it was recorded."""
        if connections := [c for c in self._reader.connections if c.topic in topics]:
            for connection, nanoseconds, raw in self._reader.messages(connections):
                yield nanoseconds * 1e-9, self._reader.deserialize(raw, connection.msgtype)

    def first(self, topic: str) -> Any:
        return next(self.messages(topic))[1]

    @contextmanager
    def again(self) -> Iterator["Bag"]:
        """The same bag, for a stream to read alongside: an MCAP file with no index has only one cursor."""
        paths = [Path(str(path)) for path in self._reader.paths]
        if any(path.suffix == ".mcap" or (path.is_dir() and any(path.glob("*.mcap"))) for path in paths):
            with AnyReader(paths, default_typestore=self._reader.typestore) as reader:
                yield Bag(reader)
        else:
            yield self


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Whatever goes wrong within is an InputError that names the bag."""
    try:
        with closing(_opened(path)) as reader:
            yield Bag(reader)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(f"{path} ") else f"{path}: {error}") from None
    except Exception as error:  # a damaged bag fails in any of many layers, each with its own errors
        raise InputError(f"{path} cannot be read as a ROS bag: {error or type(error).__name__}") from None


def find_bag(path: Path) -> Path | None:
    """The bag that `path` names: a storage file, or a folder with those or a metadata.yaml, or that file."""
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        inside = (file.name == "metadata.yaml" or file.suffix in _STORAGE for file in path.glob("[!.]*"))
        return path if any(inside) else None
    if path.name == "metadata.yaml":
        return path.parent
    return path if path.suffix.lower() in _STORAGE else None


def _storage_files(folder: Path) -> list[Path]:
    """The files in a folder that hold one bag's messages: one alone, or the numbered parts of a split bag."""
    files = sorted(file for file in folder.glob("[!.]*") if file.suffix in _STORAGE)
    if len({(re.sub(r"_\d+$", "", file.stem), file.suffix) for file in files}) > 1:
        raise InputError(f"{folder} holds several bags; name one, such as {files[0]}")
    return files


def _opened(path: Path) -> AnyReader:
    """A recorder that was killed leaves no metadata.yaml, and `ros2 bag reindex` may write a faulty one."""
    store = get_typestore(Stores.ROS2_JAZZY)
    try:
        reader = AnyReader([path], default_typestore=store)
        reader.open()
    except (AnyReaderError, FileNotFoundError) as error:
        # With a part missing, the others would be played with a hole in them.
        if not path.is_dir() or "missing: [" in str(error) or not (files := _storage_files(path)):
            raise
        reader = AnyReader(files, default_typestore=store)
        reader.open()
    return reader


def stamp(header: Any, recorded: float) -> float:
    """In seconds. A message that was not stamped has the time at which it was recorded."""
    return seconds(header.stamp) or recorded


def image_topic(bag: Bag, chosen: str | None, pictures: bool) -> str:
    """The topic of depth images, or with `pictures` of grey or colour ones."""
    topics = bag.topics("Image", "CompressedImage")
    topics = [topic for topic in topics if _is_depth(bag.first(topic)) != pictures]
    preferences: list[Callable[[str], object]] = [
        lambda topic: not _TRANSPORT.search(topic) or _TRANSPORT.sub("", topic) not in topics,
        lambda topic: pictures or "depth" in topic.lower(),
    ]
    what = "grey or colour images" if pictures else "depth images (16UC1, 32FC1 or compressedDepth)"
    return choose(topics, chosen, what, "topic", preferences)


def info_topic(bag: Bag, chosen: str | None, images: str) -> str:
    """The camera info that lies beside the images, or else shares their frame."""
    beside = _TRANSPORT.sub("", images).rpartition("/")[0] + "/camera_info"
    frame, topics = bag.first(images).header.frame_id, bag.topics("CameraInfo")
    preferences: list[Callable[[str], object]] = [
        lambda topic: topic.lstrip("/") == beside.lstrip("/"),
        lambda topic: bag.first(topic).header.frame_id == frame,
    ]
    return choose(topics, chosen, "camera info", "info-topic", preferences)


def choose(
    topics: list[str],
    chosen: str | None,
    what: str,
    flag: str,
    preferences: Iterable[Callable[[str], object]],
) -> str:
    """The topic that was chosen, or else the only one that is left after each preference in turn."""
    if not topics:
        raise InputError(f"no topic has {what}; record one")
    if chosen is not None:
        for topic in topics:
            if topic.strip("/") == chosen.strip("/"):
                return topic
        raise InputError(f"there is no topic '{chosen}' with {what}; {suggest(chosen, topics)}")
    for prefers in preferences:
        topics = [topic for topic in topics if prefers(topic)] or topics
    if len(topics) > 1:
        raise InputError(
            f"{len(topics)} topics have {what}; choose one with --{flag} (or '{flag.replace('-', '_')}' "
            f"under a scenario's 'recording'): {' or '.join(topics)}"
        )
    return topics[0]


def _is_depth(image: Any) -> bool:
    return bool(_DEPTH.search(image.format if hasattr(image, "format") else image.encoding))
