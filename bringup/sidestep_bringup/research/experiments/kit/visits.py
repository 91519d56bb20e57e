"""Who visits the cell in each run, and the fixed split of clips and seeds for tuning."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sidestep_bringup.people import holds_motion, read_clip
from sidestep_bringup.research.reference_cell import SWING, Visit
from sidestep_description.common import InputError

SPLITS = ("all", "tuning", "held-out")
SIDES = (0.0, 30.0, -30.0, 60.0, -60.0)  # degrees about the base
SECONDS = 8.0  # of a clip; with the walks in and out, a person is there for about 12 s
MOST_CLIPS = 1000


def split_of(clip: Path) -> str:
    """By the file's name alone, so that adding clips moves none. About half are for tuning."""
    return "tuning" if zlib.crc32(clip.stem.encode(errors="replace")) % 2 else "held-out"


def find_clips(folder: Path, split: str) -> tuple[list[Path], list[Path]]:
    """The split's clips, each checked; and the folder's CSV files that are not motion capture."""
    try:
        files = sorted(
            path.absolute()
            for path in folder.iterdir()
            if path.suffix.lower() in (".csv", ".bvh") and not path.name.startswith(".")
        )
    except OSError as error:
        raise InputError(f"--people {folder}: {error.strerror}; give a folder of CSV or BVH files") from None
    if len(files) > MOST_CLIPS:
        raise InputError(f"--people {folder} holds {len(files):,} clips; the most is {MOST_CLIPS:,}")
    others = [path for path in files if not holds_motion(path)]
    clips = [path for path in files if path not in others and split in ("all", split_of(path))]
    if not clips:
        which = "" if split == "all" else f" that falls in --split {split}"
        raise InputError(f"--people {folder} holds no motion capture, as CSV or BVH,{which}".rstrip(","))
    for clip in clips:
        read_clip(clip)
    return clips, others


def read_sides(text: str | None) -> tuple[float, ...]:
    try:
        sides = SIDES if text is None else tuple(float(side) for side in text.split(","))
    except ValueError:
        sides = ()
    if not sides or not all(abs(side) <= 360 for side in sides):
        raise InputError(f"--sides is '{text}'; give degrees from -360 to 360, such as 0 or 0,30,-30")
    return sides


def draw_visits(
    index: int, seed: int, split: str = "all", clips: Sequence[Path] = (), sides: Sequence[float] = SIDES
) -> list[Visit]:
    """The clips take turns, and each comes from every side in turn.

    With several sides, every third visit has a second person. A clip's first visit plays the part about its
    furthest reach, and later ones a part at random.
    """
    random = np.random.default_rng([seed, SPLITS.index(split), index])
    lap, place = divmod(index, len(clips) or 1)
    side, start = sides[(lap + place) % len(sides)], random.uniform(0.2, 0.2 + SWING)

    def visit(clip: int, side: float, start: float, at_random: bool) -> Visit:
        own_seed = int(random.integers(2**31)) if at_random or not clips else None
        return Visit(clips[clip] if clips else None, side, round(start, 2), SECONDS, seed=own_seed)

    visits = [visit(place, side, start, lap > 0)]
    if (lap + place) % 3 == 2 and len(sides) > 1:
        across = side - float(np.sign(side) or random.choice((-1, 1))) * int(random.integers(60, 100))
        other = int(random.integers(len(clips) or 1))
        visits.append(visit(other, across, start + random.uniform(0, 2), True))
    return visits
