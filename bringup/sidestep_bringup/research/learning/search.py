"""The evolution (Adami, section 3.9): first of the order, with every task on, and then of the rest."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sidestep_bringup.research.learning.costs import FAILED
from sidestep_bringup.research.learning.genome import (
    RANGES,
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
# What a scene has gained since version 1, and the defaults that have changed.
_LATER_KEYS: dict[str, Any] = {
    **dict.fromkeys(("people", "drive", "keep_out"), True),
    "moves": {"__all__": {"exact"}},
    "cameras": {"__all__": {"min_range", "pose_error"}},
    "vision": {"empty", "min_range"},
}
_FIRST_VISION = {"max_speed": 4.0}
_log = logging.getLogger(__name__)


class Costs(dict[Genome, float]):
    """Of every genome that has been run. The `inherited` were run by release 0.1.0, with another step."""

    def __init__(
        self, own: Mapping[Genome, float] | None = None, inherited: Mapping[Genome, float] | None = None
    ) -> None:
        super().__init__(own or {})
        self.inherited = dict(inherited or {})


@dataclass
class Search:
    """Each generation draws from its own seed, so a search that is resumed ends as an unbroken one does."""

    problem: Problem
    tasks: Sequence[str]
    size: int
    generations: int
    costs: Costs = field(default_factory=Costs)
    history: list[list[Genome]] = field(default_factory=list)  # each generation's population

    @property
    def order_generations(self) -> int:
        return max(round(_ORDER_SHARE * self.generations), 1)

    def costs_in(self, generation: int) -> list[float]:
        """Of its population. Inherited costs compare only with each other, and never choose the result."""
        population, known = self.history[generation], self._known(generation)
        return [known[genome] for genome in population]

    def _known(self, generation: int) -> Mapping[Genome, float]:
        inherited = self.costs.inherited
        whole = all(genome in inherited for genome in self.history[generation])
        return inherited if whole and generation < self.generations - 1 else self.costs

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
                known = self._known(generation)
                new = [genome for genome in dict.fromkeys(self.history[-1]) if genome not in known]
                self.costs.update(zip(new, run(new, problem.starts).mean(axis=1).tolist(), strict=True))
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
        return self._cheapest(self.history[-1])

    def _cheapest(self, genomes: Sequence[Genome]) -> Genome:
        """Of some of the latest generation."""
        return min(genomes, key=self._known(len(self.history) - 1).__getitem__)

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
        survivors = [self._cheapest(drawn[k : k + 2]) for k in range(0, self.size, 2)]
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


def _fingerprint(problem: Problem, scene: str | None = None) -> str:
    scene = scene or problem.scene.model_dump_json(exclude={"robot", "parameters"}, exclude_defaults=True)
    parts = scene, problem.robot.urdf, problem.given, problem.target, problem.weights
    return hashlib.sha256(repr((*parts, problem.duration, problem.starts, problem.seed)).encode()).hexdigest()


def _first_fingerprint(problem: Problem) -> str | None:
    """As version 1 has it: with all the keys and defaults of that time. None if the scene uses later keys."""
    scene = problem.scene
    if scene.model_dump(exclude_defaults=True) != scene.model_dump(
        exclude_defaults=True, exclude=_LATER_KEYS
    ):
        return None
    defaults = {key: x for key, x in _FIRST_VISION.items() if key not in scene.vision.model_fields_set}
    scene = scene.model_copy(update={"vision": scene.vision.model_copy(update=defaults)})
    return _fingerprint(
        problem, scene.model_dump_json(exclude={"robot": True, "parameters": True, **_LATER_KEYS})
    )


def save_costs(path: Path, search: Search) -> None:
    def rows(costs: Mapping[Genome, float]) -> list[dict[str, Any]]:
        return [{"genome": [astuple(gene) for gene in genome], "cost": c} for genome, c in costs.items()]

    content = {"version": VERSION, "problem": _fingerprint(search.problem), "runs": rows(search.costs)}
    write_whole(path, json.dumps(content | {"inherited": rows(search.costs.inherited)}).encode())


def load_costs(path: Path, problem: Problem) -> Costs:
    """The costs that an earlier search of this problem has saved there, if any."""
    if not path.exists():
        return Costs()
    try:
        content = json.loads(read_text(path, 1_000_000_000))
        if content["version"] == 1:
            return _inherit(path, problem, content["problem"], _read_runs(content["runs"]))
        if content["version"] > VERSION or content["problem"] != _fingerprint(problem):
            raise InputError(
                f"{path} is from another scene, target, weights, seed or version; "
                "give --out another folder, or delete that file to start afresh"
            )
        return Costs(_read_runs(content["runs"]), _read_runs(content.get("inherited", ())))
    except (ValueError, KeyError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is damaged; delete it to start afresh") from None


def _read_runs(runs: Iterable[Mapping[str, Any]]) -> dict[Genome, float]:
    return {
        tuple(Gene(task, active, tuple(gains)) for task, active, gains in run["genome"]): float(run["cost"])
        for run in runs
    }


def _inherit(path: Path, problem: Problem, fingerprint: str, runs: dict[Genome, float]) -> Costs:
    """Take over a file of version 1; or set it aside, if no search of this problem can have written it."""
    drawable = all(len(gene.gains) == len(RANGES[gene.task]) for genome in runs for gene in genome)
    if drawable and fingerprint == _first_fingerprint(problem):
        _log.warning("resuming from the %d stacks that an earlier release ran, in %s", len(runs), path)
        return Costs(inherited=runs)
    _log.warning(
        "%s is an earlier release's search of another problem, so this one starts afresh; it is kept as %s",
        path,
        set_aside(path).name,
    )
    return Costs()
