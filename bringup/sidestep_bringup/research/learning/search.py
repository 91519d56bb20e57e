"""The evolution (Adami, section 3.9): first of the order, with every task on, and then of the rest."""

import hashlib
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

import numpy as np

from sidestep_bringup.research.learning.costs import FAILED
from sidestep_bringup.research.learning.genome import (
    Gene,
    Genome,
    Random,
    all_on,
    crossed,
    mutated,
    redrawn,
    shuffled,
)
from sidestep_bringup.research.learning.trial import Problem, cost, start_vectors
from sidestep_bringup.run.delivery import set_aside
from sidestep_bringup.run.workers import Progress, Workers
from sidestep_controllers import Controller, load_law
from sidestep_controllers.laws.task_priority.stack import StackParameters
from sidestep_description import InputError
from sidestep_description.common import Array, read_text, write_whole

VERSION = 2
_ORDER_SHARE = 0.4  # of the generations
_CHECKS = 3  # starts, at least, from which a task is judged
_NO_WORSE = 0.2, 1e-5  # a share of the cost, and what the tolerance at the target is worth


@dataclass
class Search:
    """Each generation draws from its own seed, so a search that is resumed ends as an unbroken one does."""

    problem: Problem
    tasks: Sequence[str]
    size: int
    generations: int
    costs: dict[Genome, float] = field(default_factory=dict)  # of every genome that has been run
    history: list[list[Genome]] = field(default_factory=list)  # each generation's population

    @property
    def order_generations(self) -> int:
        return max(round(_ORDER_SHARE * self.generations), 1)

    def run(self, jobs: int, progress: Progress, evaluated: Callable[[], None] = lambda: None) -> Genome:
        """The best genome. `evaluated` is called whenever `costs` has grown."""
        problem, steps = self.problem, self.generations + len(self.tasks) // 2
        starts = start_vectors(problem, max(problem.starts, _CHECKS))
        problem.target.check(law := load_law("task_priority"))
        Controller(problem.robot, law, problem.given)  # compile, or refuse, once and before any trial
        with Workers(min(jobs, self.size * problem.starts)) as workers:

            def run(genomes: Sequence[Genome], count: int) -> Array:
                """A row for each genome, of its costs from the first `count` starts."""
                trials = [(problem, genome, start) for genome in genomes for start in starts[:count]]
                found = workers.map(cost, trials, lambda *_: progress(len(self.history) - 1, steps))
                return np.reshape(found, (-1, count))

            self.history = []
            for generation in range(self.generations):
                self.history.append(self._population(generation))
                new = [genome for genome in dict.fromkeys(self.history[-1]) if genome not in self.costs]
                self.costs |= zip(new, run(new, problem.starts).mean(axis=1).tolist(), strict=True)
                evaluated()
            return self._pruned(lambda genome: run([genome], len(starts))[0])

    def _pruned(self, costs_of: Callable[[Genome], Array]) -> Genome:
        """The best, with each task that earns next to nothing switched off, from the lowest up.

        The best of many is partly lucky, so this is judged by the median over several starts.
        """
        best, own = self._best(), self.problem.starts
        if self.costs[best] >= FAILED / own:
            return best
        costs = costs_of(best)
        allowed = np.median(costs[costs < FAILED]) * (1 + _NO_WORSE[0]) + _NO_WORSE[1]
        for k in reversed([k for k, gene in enumerate(best) if gene.active]):
            without = (*best[:k], replace(best[k], active=False), *best[k + 1 :])
            found = costs_of(without)
            if np.median(found) <= allowed and not ((found >= FAILED) & (costs < FAILED)).any():
                best, self.costs[without] = without, float(found[:own].mean())
        return best

    def _best(self) -> Genome:
        return min(self.history[-1], key=self.costs.__getitem__)

    def _population(self, generation: int) -> list[Genome]:
        random = np.random.default_rng([self.problem.seed, generation])
        if generation == 0:
            first = all_on(self.tasks, StackParameters.check(self.problem.given).model_dump())
            return [shuffled(first, random) for _ in range(self.size)]
        if generation == self.order_generations:
            return [self._best(), *(redrawn(self._best(), random) for _ in range(self.size - 1))]
        return self._bred(random, generation < self.order_generations)

    def _bred(self, random: Random, order_free: bool) -> list[Genome]:
        """Of each random pair the cheaper survives, and adds a child that is new if it can be."""
        drawn = [self.history[-1][k] for k in random.permutation(self.size)]
        survivors = [min(drawn[k : k + 2], key=self.costs.__getitem__) for k in range(0, self.size, 2)]
        population, tried = list(survivors), {genome for before in self.history for genome in before}
        for parent in survivors[: self.size - len(survivors)]:
            for _ in range(20):
                mate = survivors[random.integers(len(survivors))]
                child = (
                    crossed(parent, mate, random, order_free)
                    if random.random() < 0.5
                    else mutated(parent, random, order_free)
                )
                if child not in tried:
                    break
            tried.add(child)
            population.append(child)
        return population


def _fingerprint(problem: Problem) -> str:
    scene = problem.scene.model_dump_json(exclude={"robot", "parameters"}, exclude_defaults=True)
    parts = scene, problem.robot.urdf, problem.given, problem.target, problem.weights
    return hashlib.sha256(repr((*parts, problem.duration, problem.starts, problem.seed)).encode()).hexdigest()


def save_costs(path: Path, search: Search) -> None:
    rows = [{"genome": [astuple(gene) for gene in genome], "cost": c} for genome, c in search.costs.items()]
    content = {"version": VERSION, "problem": _fingerprint(search.problem), "runs": rows}
    write_whole(path, json.dumps(content).encode())


def load_costs(path: Path, problem: Problem) -> dict[Genome, float]:
    """The costs that an earlier search of this problem has saved there, if any."""
    if not path.exists():
        return {}
    try:
        content = json.loads(read_text(path, 1_000_000_000))
        if content["version"] == 1:  # its costs are those of an earlier step, and would not compare
            aside = set_aside(path)
            logging.getLogger(__name__).warning(
                "%s is from an earlier release, so the search starts afresh; it is kept as %s",
                path,
                aside.name,
            )
            return {}
        if content["version"] > VERSION or content["problem"] != _fingerprint(problem):
            raise InputError(
                f"{path} is from another scene, target, weights, seed or version; "
                "give --out another folder, or delete that file to start afresh"
            )
        return {
            tuple(Gene(task, active, tuple(gains)) for task, active, gains in run["genome"]): float(
                run["cost"]
            )
            for run in content["runs"]
        }
    except (ValueError, KeyError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is damaged; delete it to start afresh") from None
