"""Loops. One over a tuple is unrolled. Any other is compiled again until its variables' types settle."""

import ast
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from sidestep_controllers.compiler.codegen.control import spend
from sidestep_controllers.compiler.codegen.memory import escape
from sidestep_controllers.compiler.codegen.merging import (
    Edge,
    branches,
    columns,
    edge,
    filled,
    hole,
    holes,
    joined,
    meet,
    phi,
    signature,
)
from sidestep_controllers.compiler.codegen.scalars import Scalar, is_number, llvm_type
from sidestep_controllers.compiler.codegen.unit import (
    Block,
    RefusalError,
    UnreachableError,
    Value,
    active,
    enter,
    jump,
    loop_note,
    new_block,
)
from sidestep_controllers.compiler.codegen.values import (
    ANYONES,
    UNSET,
    Array,
    Walk,
    mapped,
    parts,
    rebuilt,
    roots_of,
    within,
)
from sidestep_controllers.compiler.library import iterated
from sidestep_controllers.compiler.syntax.assignment import bind
from sidestep_controllers.compiler.syntax.expressions import condition, evaluate
from sidestep_controllers.compiler.syntax.frames import Frame, Loop, needed
from sidestep_controllers.compiler.syntax.source import updated, written

Run = Callable[[Sequence[ast.stmt], Frame], None]
_MOST_TRIES = 12


def _turn(node: ast.For | ast.While, frame: Frame, loop: Loop, run: Run) -> None:
    """Compile the body once, and go on where the next turn would start."""
    frame.loops.append(loop)
    with suppress(UnreachableError):
        run(node.body, frame)
        loop.continues.append(edge(frame.variables))
    frame.loops.pop()
    edges, loop.continues = loop.continues, []
    frame.variables = meet(edges, frame.source.live_at_head[node])


def compile_loop(node: ast.For | ast.While, frame: Frame, run: Run) -> None:
    source = iterated(needed(evaluate(node.iter, frame))) if isinstance(node, ast.For) else None
    loop = Loop()
    with suppress(UnreachableError):
        if isinstance(node, ast.For) and isinstance(source, tuple | list):
            for item in source:
                bind(node.target, item, frame)
                _turn(node, frame, loop, run)
        else:
            _repeat(node, source, frame, loop, run)
        run(node.orelse, frame)
        loop.breaks.append(edge(frame.variables))
    frame.variables = meet(loop.breaks, frame.source.live_after[node])


def _first_guess(value: Value, replaced: bool) -> Value:
    """The template for a variable that a loop assigns. `+=` alone leaves an array where it is."""
    if isinstance(value, Array):
        return mapped(value, lambda each: hole(each) if replaced and isinstance(each, Scalar) else each)
    if (inner := parts(value)) is not None:
        return rebuilt(value, [_first_guess(part, replaced) for part in inner])
    return hole(value) if is_number(value) else value


def _from_anywhere(each: Value) -> Value:
    moves = isinstance(each, Array) and not each.data.ref
    return replace(each, roots=frozenset([ANYONES])) if moves else each


def _repeat(node: ast.For | ast.While, walk: Walk | None, frame: Frame, loop: Loop, run: Run) -> None:
    unit, routine = active(), active().routine
    routine.loops, counter = True, unit.name("turn ")
    assigned = Counter([*written(node), *filter(None, [frame.building])])
    replaced, live = assigned - Counter(updated(node)), frame.source.live_at_head[node]
    frame.variables[counter] = 0
    entry, undo, returns = edge(frame.variables), routine.checkpoint(), len(frame.returns)
    steady = {name: value for name, value in entry.values.items() if name not in assigned}
    templates = {
        name: _first_guess(entry.values.get(name, UNSET), name in replaced)
        for name in [counter, *(name for name in assigned if name in live)]
    }
    for _ in range(_MOST_TRIES):
        templates = {name: mapped(template, _from_anywhere) for name, template in templates.items()}
        head, first = new_block(), len(routine.blocks)
        jump(head)
        enter(head)
        # Unless an array passes from one turn to the next, each turn uses the same part of the arena.
        carries = any(ANYONES in roots_of(each) and holes(each) for each in templates.values())
        routine.top = top = unit.name("%top") if carries else entry.top
        current = {name: filled(each, lambda _: unit.name("%p")) for name, each in templates.items()}
        frame.variables, loop.awaits_value = steady | current, any(each is None for each in current.values())
        edges, leaving = [entry], list[Edge]()
        with suppress(UnreachableError):
            _begin_turn(node, walk, current[counter], frame, leaving)
            _turn(node, frame, loop, run)
            frame.variables[counter], frame.line = current[counter] + 1, node.lineno
            if not frame.trusted:
                spend(1 + sum(len(block.lines) for block in routine.blocks[first:]) // 8)
            edges.append(edge(frame.variables))
        wider = {name: joined([each, edges[-1].values.get(name, UNSET)]) for name, each in templates.items()}
        if all(signature(wider[name]) == signature(each) for name, each in templates.items()):
            _close(head, edges, templates, current, top if carries else None)
            frame.variables = meet(leaving)
            return
        undo()
        templates = wider
        del frame.returns[returns:], loop.breaks[:]
    raise RefusalError("a variable changes its type in every turn of this loop; give it one type")


def _begin_turn(
    node: ast.For | ast.While, walk: Value, turn: Value, frame: Frame, leaving: list[Edge]
) -> None:
    """Go on in the body, and note the edge that leaves the loop."""

    def leave() -> dict[str, Value]:
        leaving.append(edge(frame.variables))
        raise UnreachableError

    test = turn < walk.length if isinstance(node, ast.For) else condition(node.test, frame)
    frame.variables = meet(branches(test, lambda: frame.variables, leave))
    if isinstance(node, ast.For):
        bind(node.target, walk.item(turn), frame)


def _close(
    head: Block, edges: list[Edge], templates: dict[str, Value], current: dict[str, Value], top: str | None
) -> None:
    """Give the head its phis, and the last turn its jump."""
    phis = [f"{top} = {phi('ptr', [path.top for path in edges], edges)}"] if top else []
    for name, template in templates.items():
        pairs = zip(within(template), within(current[name]), strict=True)
        named = [value for pattern, value in pairs if isinstance(pattern, Scalar) and not pattern.ref]
        for value, operands in zip(named, columns(name, template, edges), strict=True):
            phis.append(f"{value.ref} = {phi(llvm_type(value.dtype), operands, edges)}")
        if ANYONES in roots_of(template):
            escape([path.values.get(name) for path in edges])
    head.lines[:0] = phis
    for path in edges[1:]:
        enter(path.block)
        jump(head, loop_note())
