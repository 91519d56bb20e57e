"""Are the decoupled model's singularities the arm's? Tables 8.1 to 8.3."""

from itertools import combinations
from typing import Any

import numpy as np

from sidestep_bringup.report import Page, Plot, Series
from sidestep_bringup.research.experiments.kit.findings import Comparison, Findings
from sidestep_bringup.research.experiments.kit.request import Request, arm
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import (
    FACTOR_NAMES,
    decoupled_jacobian,
    factors,
    find_structure,
    tool_jacobian,
)
from sidestep_description.model import Robot

TITLE = "Singularities"
SIZE, UNIT = 10_000, "poses for each factor and arm"

SINGULAR = 1e-4  # m³, s₀: a pose with |det J| ≤ s₀ counts as singular
# Each set of poses: the factor that is zero, whether it is the decoupled model's, and its heading.
SETS = {
    "elbow": ("elbow", True, "Table 8.1: the elbow factor f(q3) is zero"),
    "wrist": ("wrist", True, "Table 8.2: the wrist factor g(q5) is zero"),
    "shoulder": ("shoulder", True, "Table 8.3: the decoupled shoulder factor h(q2, q3) is zero"),
    "exact_shoulder": ("shoulder", False, "Not in the thesis: the exact shoulder factor is zero"),
}
_OWN_AXIS = {"shoulder": 1, "elbow": 2, "wrist": 4}
# The UR10e's classic Denavit–Hartenberg table: d and a in m, and α in quarter turns.
_UR10E = (
    (0.1807, 0, 1),
    (0, -0.6127, 0),
    (0, -0.57155, 0),
    (0.17415, 0, 1),
    (0.11985, 0, -1),
    (0.11655, 0, 0),
)
_COLUMNS = ("singular_share", "mean", "std", "min", "max")
_THESIS = {  # the columns above, for the UR10e
    ("elbow", "decoupled"): (1.0, 3.33e-20, 1.30e-17, -1.05e-16, 1.35e-16),
    ("elbow", "urdf"): (1.0, 7.94e-20, 1.66e-17, -1.94e-16, 1.49e-16),
    ("elbow", "dh"): (1.0, 2.61e-20, 1.31e-17, -1.05e-16, 1.15e-16),
    ("wrist", "decoupled"): (1.0, -4.08e-21, 6.43e-18, -5.30e-17, 4.66e-18),
    ("wrist", "urdf"): (1.0, -1.40e-20, 4.89e-18, -4.41e-17, 4.90e-17),
    ("wrist", "dh"): (1.0, -3.96e-20, 4.84e-18, -4.72e-17, 3.99e-17),
    ("shoulder", "decoupled"): (0.9984, -5.08e-7, 3.51e-5, -1.01e-4, 1.01e-4),
    ("shoulder", "urdf"): (0.0271, -2.58e-4, 0.0149, -0.0419, 0.0418),
    ("shoulder", "dh"): (0.0267, -2.57e-4, 0.0149, -0.0418, 0.0420),
}


def run(request: Request) -> Findings:
    tables: dict[str, Any] = {source: {} for source in request.robots}
    spread, work = [], [(source, name) for source in request.robots for name in SETS]
    for done, (source, name) in enumerate(work):
        request.progress(done, len(work))
        random = np.random.default_rng([request.seed, list(SETS).index(name)])
        q, slopes = singular_poses(arm(source), *SETS[name][:2], request.size, random)
        found = determinants(source, q)
        tables[source][name] = _table(found)
        if name == "elbow":  # its slope is the cosine of the angle between upper arm and forearm
            tables[source][name]["stretched_share"] = float((slopes > 0).mean())
        if name == "shoulder":
            counts, edges = np.histogram(found["urdf"].round(12), 61)
            spread.append(Series(source, (edges[1:] + edges[:-1]) / 2, 100 * counts / len(q)))
    first = tables.get("ur10e", tables[request.robots[0]])["shoulder"]["models"]["urdf"]
    headline = {"shoulder_det_std": first["std"], "shoulder_match_share": first["singular_share"]}
    rows = [
        {"robot": source, "poses": name, "model": model, **figures}
        for source, name in work
        for model, figures in tables[source][name]["models"].items()
    ]
    return Findings(
        {**headline, "singular_below": SINGULAR, "by_robot": tables},
        lambda page: _draw(page, tables, spread),
        rows,
        _beside_thesis(tables.get("ur10e"), request.size),
    )


def singular_poses(
    robot: Robot, factor: str, decoupled: bool, count: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Uniformly random poses, with the factor's own joint turned to its nearest zero; and its slope there."""
    structure = find_structure(robot)
    if structure.kind == "general":
        raise InputError(
            f"{robot.name} has no factors: that needs six joints and a UR-like or spherical wrist"
        )
    joint, k = robot.bodies[robot.chain()[_OWN_AXIS[factor]]].joint, FACTOR_NAMES.index(factor)
    lower, upper = np.array([(each.lower, each.upper) for each in robot.joints]).T
    low = np.maximum(lower, np.minimum(upper - 2 * np.pi, -np.pi))
    poses, slopes = np.zeros((0, len(low))), np.zeros(0)
    for _ in range(100 + count // 100):
        q = random.uniform(low, np.minimum(upper, low + 2 * np.pi), (min(count + 100, SIZE), len(low)))
        for _ in range(8):  # f = A·sin(q − q₀), so one step is exact; more allow for an offset shoulder
            value, slope = (x[:, k] for x in factors(robot, structure, q, decoupled))
            if (zero := np.abs(value) < 1e-14).all():
                break
            q[~zero, joint] -= np.arctan(value / slope)[~zero]
        valid = zero & (q[:, joint] >= lower[joint] - 1e-9) & (q[:, joint] <= upper[joint] + 1e-9)
        poses, slopes = np.vstack([poses, q[valid]]), np.append(slopes, slope[valid])
        if len(poses) >= count:
            return poses[:count], slopes[:count]
    raise InputError(f"{robot.name} does not reach its {factor} singularity within its joint limits")


def determinants(source: str, q: Array) -> dict[str, Array]:
    """det J in m³, by model. The thesis calls the URDF's model ROS."""
    jacobians = {"decoupled": decoupled_jacobian(arm(source), q), "urdf": tool_jacobian(arm(source), q)}
    if source == "ur10e":
        jacobians["dh"] = _dh_jacobian(q)
    return {model: np.linalg.det(jacobian) for model, jacobian in jacobians.items()}


def _dh_jacobian(q: Array) -> Array:
    """Columns [z × (p − o); z], from Rz(q)·Tz(d)·Tx(a)·Rx(α) and nothing of the URDF."""
    x, y, z = (np.tile(axis, (len(q), 1)) for axis in np.eye(3))
    origin, lines = np.zeros((len(q), 3)), []
    for angle, (d, a, quarter) in zip(q.T[..., None], _UR10E, strict=True):
        lines.append((origin, z))
        x, y = np.cos(angle) * x + np.sin(angle) * y, np.cos(angle) * y - np.sin(angle) * x
        origin = origin + d * z + a * x
        y, z = (quarter * z, -quarter * y) if quarter else (y, z)
    return np.stack([np.hstack([np.cross(axis, origin - on), axis]) for on, axis in lines], axis=-1)


def _table(found: dict[str, Array]) -> dict[str, Any]:
    singular = {model: np.abs(det) <= SINGULAR for model, det in found.items()}
    figures = {m: (singular[m].mean(), d.mean(), d.std(), d.min(), d.max()) for m, d in found.items()}
    return {
        "models": {m: dict(zip(_COLUMNS, map(float, row), strict=True)) for m, row in figures.items()},
        "both_singular_share": {
            f"{a}+{b}": float((singular[a] & singular[b]).mean()) for a, b in combinations(found, 2)
        },
        "all_singular_share": float(np.all(list(singular.values()), axis=0).mean()),
    }


def _beside_thesis(ur10e: dict[str, Any] | None, count: int) -> list[Comparison]:
    if ur10e is None:
        return [Comparison("Tables 8.1 to 8.3", "the UR10e alone")]
    true, stretched = ur10e["shoulder"]["models"]["urdf"], ur10e["elbow"]["stretched_share"]
    elbow, wrist = (ur10e[name]["all_singular_share"] for name in ("elbow", "wrist"))
    std, matched = true["std"], true["singular_share"]
    both_ways = ur10e["shoulder"]["both_singular_share"]["urdf+dh"] / matched if matched else 1.0
    noise = 3 * np.sqrt(1 / count + 1 / SIZE)  # three standard errors of a difference, for a spread of 1
    return [
        Comparison("Table 8.1, singular in every model", "100%", f"{elbow:.1%}", elbow == 1),
        Comparison("Table 8.2, singular in every model", "100%", f"{wrist:.1%}", wrist == 1),
        Comparison(
            "Table 8.3, std of the true det J", "0.0149", f"{std:.4f}", bool(abs(std / 0.0149 - 1) < noise)
        ),
        Comparison(
            "Table 8.3, share that is truly singular",
            "2.71%",
            f"{matched:.2%}",
            bool(abs(matched - 0.0271) < noise * np.sqrt(0.0271 * (1 - 0.0271))),
            "The thesis reads Table 8.3 as a new kind of singularity, which belongs to the model. We do "
            "not: det J is the same in any frames, and the decoupled model merely drops the term d5·sin(q2 "
            "+ q3 + q4) from the shoulder factor. The last table shows that the exact factor finds the "
            "singularity.",
        ),
        Comparison(
            "Table 8.3, the URDF's singular poses that are also the DH model's",
            "96.7%",
            f"{both_ways:.1%}",
            both_ways < 0.99,
            "The two describe one arm, so their determinants can differ only by rounding.",
        ),
        Comparison(
            "Table 8.1, boundary singularities",
            "0%",
            f"{stretched:.1%}",
            stretched == 0,
            "We count a fully stretched elbow as one. The thesis does not give its test.",
        ),
    ]


def _draw(page: Page, tables: dict[str, Any], spread: list[Series]) -> None:
    page.section(
        "Method",
        "Every joint is drawn uniformly over one turn, and the factor's own joint is then turned to the "
        f"nearest zero of the factor. A pose is singular in a model if |det J| ≤ {SINGULAR:g} m³, a "
        "threshold that the thesis leaves open and that its Table 8.3 suggests. No law plays a part.",
    )
    note = "If the decoupled shoulder factor were the arm's, all of these would be zero."
    page.plots(Plot("The true det J on the poses of Table 8.3", spread, "det J (m³)", "poses (%)", note))
    for name, (*_, heading) in SETS.items():
        rows = []
        for source, table in tables.items():
            for model, figures in table[name]["models"].items():
                rows.append((source, model, *figures.values()))
                if source == "ur10e" and (name, model) in _THESIS:
                    rows.append(("", f"{model}, in the thesis", *_THESIS[name, model]))
        page.section(heading)
        header = ("Arm", "Model", "Singular", "Mean of det J", "Std", "Least", "Greatest")
        page.table(header, [(*row[:2], f"{row[2]:.2%}", *row[3:]) for row in rows])
