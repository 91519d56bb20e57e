"""Where the arm or its load runs into the cell or into itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sidestep_bringup.results import Collision
from sidestep_bringup.scenario import TOUCH
from sidestep_bringup.score.arm import Load, links, neighbours
from sidestep_bringup.score.motion import Motion, Pair, spells
from sidestep_bringup.score.solids import Solid, corners
from sidestep_bringup.score.sweep import FROM, PAIR, UNTIL
from sidestep_description.common import Array
from sidestep_hardware.simulation import World

SEATING = 0.01  # m by which a part may dip into what it is picked from or put on: the gripper's tolerance
_BRIDGED = 25  # cycles apart, within which two grazes of one thing are one collision


def collisions(motion: Motion, world: World, loads: Sequence[Load]) -> tuple[Collision, ...]:
    """One for each spell in each thing, however many links take part. The base may stand in anything."""
    arm, cycles = links(motion.robot), len(motion.t)
    carried = [load.solid(motion) for load in loads]
    solids = [*arm.solids, *carried]
    boxes = list(_cell(world, motion.reach(solids) + 1))
    cell = range(len(solids), len(solids) + len(boxes))
    pairs: list[Pair] = [(cell.stop + i, cell.stop + j, 0, cycles) for i, j in arm.pairs]
    solids += [*boxes, *arm.cores]
    pairs += [(s, c, 0, cycles) for s, solid in enumerate(arm.solids) if solid.body for c in cell]
    for s, load in enumerate(loads, len(arm.solids)):
        far = [
            k for k, link in enumerate(arm.solids) if not neighbours(motion.robot, link.body, solids[s].body)
        ]
        pairs += [(s, other, load.picked, min(load.placed + 1, cycles)) for other in (*cell, *far)]

    rows, by_thing = motion.near(solids, pairs), defaultdict(list)
    for p in np.unique(rows[:, PAIR]).astype(int):
        one, other = pairs[p][:2]
        for spell in spells(rows[rows[:, PAIR] == p], _BRIDGED):
            held = loads[one - len(arm.solids)] if len(arm.solids) <= one < cell.start else None
            if not (held and _seated(motion, held, solids[other], spell)):
                by_thing[other if other in cell else -1].append(spell)
    found = []
    for spell in (spell for parts in by_thing.values() for spell in spells(np.concatenate(parts), _BRIDGED)):
        one, other = pairs[int(spell[0, PAIR])][:2]
        begun, ended = motion.t[[int(spell[0, FROM]), min(int(spell[:, UNTIL].max()), cycles - 1)]].tolist()
        found.append(
            Collision(round(begun, 6), round(ended - begun, 6), solids[one].name, solids[other].name)
        )
    return tuple(sorted(found, key=lambda collision: collision.time_s))


def _cell(world: World, reach: float) -> Iterator[Solid]:
    """The floor and the boxes, as far as they are within reach. Resting on them is no collision."""
    boxes = {} if world.floor is None else {"floor": np.array([[-reach] * 3, [reach, reach, world.floor]])}
    for key in ("fixtures", "scenery", "keep_out"):
        boxes |= {f"{key}[{k}]": box for k, box in enumerate(getattr(world, key))}
    for name, box in boxes.items():
        yield Solid(name, 0, corners(box.clip(-reach, reach), TOUCH))


def _seated(motion: Motion, load: Load, surface: Solid, spell: Array) -> bool:
    """Whether this is only a part leaving the place where it lay, or being set down."""
    first, end = int(spell[0, FROM]), int(spell[:, UNTIL].max())
    if first > load.picked + _BRIDGED and end <= load.placed - _BRIDGED * (load.placed < len(motion.t)):
        return False
    deep = motion.near([load.solid(motion, SEATING), surface], [(0, 1, first, end)])
    return not len(deep) or bool(deep[0, FROM] == load.picked)
