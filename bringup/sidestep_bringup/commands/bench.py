"""sidestep bench"""

import json
from typing import Annotated, Any

import typer


def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    rounds: Annotated[int, typer.Option(min=1, max=1000, help="How often each job is repeated.")] = 10,
) -> None:
    """Measure the speed of the step and the vision, beside NumPy, Pink, cbfpy and MuJoCo."""
    from rich.console import Console

    from sidestep_bringup.research.bench.suite import run_suite

    with Console(stderr=True).status("Preparing") as status:
        results = run_suite(rounds, lambda share: status.update(f"Timing: {share:.0%}"))
    print(json.dumps(results, indent=2) if as_json else _as_text(results))


def _as_text(results: dict[str, Any]) -> str:
    lines = [f"{'Job':<30}{'median µs':>12}{'p99 µs':>12}"]
    lines += [f"{name:<30}{t['p50']:>12.1f}{t['p99']:>12.1f}" for name, t in results["times_us"].items()]
    for title, key in (("Speed-up", "speedups"), ("Cost at ten times the", "growth_at_ten_times")):
        lines += ["", title]
        for name, ratio in results[key].items():
            extra = "cbfpy" if "cbfpy" in name else "bench"
            lines.append(f"{name:<30}" + (f"{ratio:>11.1f}×" if ratio else f"  needs the extra [{extra}]"))
    share = results["two_cameras_core_share"]
    lines += [
        "",
        f"Two 848×480 cameras at 30 Hz take {share:.0%} of one core.",
        results["method"],
        results["machine"],
    ]
    return "\n".join(lines)
