"""The evolution (Adami, section 3.9): first of the order, with every task on, and then of the rest."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

import numpy as np

from sidestep_bringup.learning.genome import Gene, Genome, Random, all_on, crossed, mutated, redrawn, shuffled
from sidestep_bringup.learning.trial import Problem, cost, start_vectors
from sidestep_bringup.workers import Progress, Workers
from sidestep_controllers import Controller, load_law
from sidestep_controllers.stack.declaration import StackParameters
from sidestep_description import InputError
from sidestep_description.folders import write_whole
from sidestep_description.textfiles import read_text

VERSION = 1
_ORDER_SHARE = 0.4  # of the generations
_NO_WORSE = 0.1, 1e-5  # a share of the cost, and what the tolerance at the target is worth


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
        problem, starts = self.problem, start_vectors(self.problem)
        problem.target.check(law := load_law("task_priority"))
        Controller(problem.robot, law, problem.given)  # compile, or refuse, once and before any trial
        steps = self.generations + len(self.tasks)
        with Workers(min(jobs, self.size * len(starts))) as workers:

            def evaluate(genomes: Sequence[Genome], step: int) -> None:
                new = [genome for genome in dict.fromkeys(genomes) if genome not in self.costs]
                trials = [(problem, genome, start) for genome in new for start in starts]
                found = workers.map(cost, trials, lambda *_: progress(step, steps))
                self.costs |= zip(
                    new, np.reshape(found, (-1, len(starts))).mean(axis=1).tolist(), strict=True
                )
                evaluated()

            self.history = []
            for generation in range(self.generations):
                self.history.append(self._population(generation))
                evaluate(self.history[-1], generation)
            best = self._best()
            allowed = self.costs[best] * (1 + _NO_WORSE[0]) + _NO_WORSE[1]
            for k in reversed(range(len(best))):  # a task that earns next to nothing is switched off
                without = (*best[:k], replace(best[k], active=False), *best[k + 1 :])
                evaluate([without], steps - 1 - k)
                if self.costs[without] <= allowed:
                    best = without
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
        """Of each random pair the cheaper survives, and each survivor adds a child that is new if it can be."""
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
    scene = problem.scene.model_dump_json(exclude={"robot", "parameters"})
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
