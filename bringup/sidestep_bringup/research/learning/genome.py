"""A stack as a genome, and how genomes are drawn, crossed and mutated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

Random = np.random.Generator

# The tasks that can be learned, and the range of each of their gains.
RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "obstacle": {"gain": (1.5, 4.0), "distance": (0.1, 0.4), "band": (0.1, 0.6)},
    "pose": {"gain": (0.2, 4.0), "time": (0.0, 10.0)},
    "manipulability": {"gain": (1.0, 100.0)},
    "centring": {"gain": (1.0, 100.0)},
    "height": {"gain": (0.2, 4.0)},
    "distractor": {"gain": (-1.0, 1.0)},
}
_ACTIVE = 0.8  # the chance that a task starts switched on
_FIRST_PARENT = 0.6  # the chance that a child takes a task from it


@dataclass(frozen=True)
class Gene:
    task: str
    active: bool
    gains: tuple[float, ...]  # in the order of RANGES


Genome = tuple[Gene, ...]  # from the highest priority down


def gains_of(genome: Genome) -> dict[str, float]:
    """As parameters of `task_priority`."""
    return {
        f"{g.task}_{name}": value for g in genome for name, value in zip(RANGES[g.task], g.gains, strict=True)
    }


def all_on(tasks: Sequence[str], parameters: Mapping[str, Any]) -> Genome:
    """These tasks, with the gains in `parameters`."""
    return tuple(
        Gene(task, True, tuple(parameters[f"{task}_{name}"] for name in RANGES[task])) for task in tasks
    )


def shuffled(genome: Genome, random: Random) -> Genome:
    return tuple(genome[k] for k in random.permutation(len(genome)))


def redrawn(genome: Genome, random: Random) -> Genome:
    """The same order, with switches and gains drawn afresh."""
    return tuple(
        Gene(gene.task, bool(random.random() < _ACTIVE), _gains(gene.task, random)) for gene in genome
    )


def _gains(task: str, random: Random) -> tuple[float, ...]:
    return tuple(float(f"{random.uniform(*span):.4g}") for span in RANGES[task].values())


def crossed(first: Genome, second: Genome, random: Random, order_free: bool) -> Genome:
    """Each whole task comes from either parent, but never all from one. A free order is one's, or new."""
    theirs, from_first = {gene.task: gene for gene in second}, random.random(len(first)) < _FIRST_PARENT
    if from_first.all() or not from_first.any():
        from_first[random.integers(len(first))] ^= True
    genes = {g.task: g if own else theirs[g.task] for g, own in zip(first, from_first, strict=True)}
    order = (first, second, shuffled(first, random))[random.integers(3)] if order_free else first
    return tuple(genes[gene.task] for gene in order)


def mutated(genome: Genome, random: Random, order_free: bool) -> Genome:
    """Two tasks swap places if the order is free. Otherwise one is switched, or has a gain redrawn."""
    genes, k = list(genome), int(random.integers(len(genome)))
    if order_free:
        other = (k + int(random.integers(1, max(len(genes), 2)))) % len(genes)
        genes[k], genes[other] = genes[other], genes[k]
    elif not genes[k].active or random.random() < 0.5:
        genes[k] = replace(genes[k], active=not genes[k].active)
    else:
        gains, which = list(genes[k].gains), random.integers(len(genes[k].gains))
        gains[which] = _gains(genes[k].task, random)[which]
        genes[k] = replace(genes[k], gains=tuple(gains))
    return tuple(genes)
