"""Comprehensions and generator expressions."""

import ast

from sidestep_controllers.compiler.codegen.arrays import (
    fill,
    numeric,
    row,
    same_length,
    shape_of,
    stored,
)
from sidestep_controllers.compiler.codegen.control import Cell, loop, spend
from sidestep_controllers.compiler.codegen.memory import Site, allocate, escape, extent, packed
from sidestep_controllers.compiler.codegen.merging import choose
from sidestep_controllers.compiler.codegen.scalars import INT, POINTER, Scalar, equal, is_known, kind, natural
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, active
from sidestep_controllers.compiler.codegen.values import Array, Walk
from sidestep_controllers.compiler.library import (
    Gathered,
    item_of,
    items_of,
    iterated,
    length_of,
)
from sidestep_controllers.compiler.syntax.assignment import bind
from sidestep_controllers.compiler.syntax.expressions import condition, evaluate
from sidestep_controllers.compiler.syntax.frames import Frame, entered, needed
from sidestep_controllers.compiler.syntax.source import Source

_MOST_UNROLLED = 16


def comprehension(node: ast.ListComp | ast.GeneratorExp, frame: Frame) -> Value:
    if any(isinstance(each, ast.NamedExpr) for each in ast.walk(node)):
        raise RefusalError(":= is not supported in a comprehension; fill an array in a loop")
    scope = frame.inner(Source(ast.Lambda(ast.arguments([], [], None, [], [], None, []), node)), {})
    with entered(scope):
        return _comprehend(node.elt, node.generators, scope)


def _comprehend(result: ast.expr, clauses: list[ast.comprehension], frame: Frame) -> Value:
    """A list if its length is known now, and else an array that only NumPy's functions and loops may take."""
    if not clauses:
        return [evaluate(result, frame)]
    clause, source = clauses[0], iterated(needed(evaluate(clauses[0].iter, frame)))
    length = length_of(source)
    if is_known(length) and not clause.ifs and (length <= _MOST_UNROLLED or not isinstance(source, Walk)):
        items: list[Value] = []
        for item in items_of(source):
            bind(clause.target, item, frame)
            inner = _comprehend(result, clauses[1:], frame)
            if not isinstance(inner, list):
                break
            items += inner
        else:
            return items
    if len(clauses) > 1:
        raise RefusalError("this comprehension's length is not known; fill an array in a loop")
    return _gather(result, clause, source, frame)


class _Rows:
    """The array that items are gathered in. It is allocated once the first of them has shown its size."""

    def __init__(self, sample: Value, room: Value) -> None:
        self._dtype, self._room, self._sample = kind(sample), extent(room), shape_of(sample)
        self._count, self._lengths = Cell(INT, 0), [Cell(INT, 0) for _ in self._sample]
        self._data, self._top = (Cell(POINTER, Scalar(POINTER, active().routine.top)) for _ in range(2))
        self._roots = frozenset([Site()])

    def resume(self) -> None:
        """Allocate from beyond this array."""
        active().routine.top = self._top.get().ref

    def array(self) -> Array:
        pairs = zip(self._sample, self._lengths, strict=True)
        shape = (
            natural(self._count.get()),
            *(n if is_known(n) else natural(cell.get()) for n, cell in pairs),
        )
        return Array(self._dtype, self._data.get(), shape, packed(shape), self._roots)

    def _allocate(self, shape: tuple[Value, ...]) -> None:
        array = allocate(self._dtype, [self._room, *shape])
        escape(array)
        self._data.set(array.data)
        self._top.set(Scalar(POINTER, active().routine.top))
        for cell, length in zip(self._lengths, shape, strict=True):
            cell.set(length)

    def append(self, item: Value) -> None:
        choose(equal(self._count.get(), 0), lambda: self._allocate(shape_of(item)), lambda: None)
        array = self.array()
        for mine, yours in zip(array.shape[1:], shape_of(item), strict=True):
            same_length(mine, yours, "ValueError: the parts of an array differ in length: {} and {}")
        fill(row(array, array.shape[0]), item)
        self._count.set(array.shape[0] + 1)


def _gather(result: ast.expr, clause: ast.comprehension, source: Value, frame: Frame) -> Gathered:
    def item() -> Value:
        return stored(numeric(evaluate(result, frame)))

    def keep(tests: list[ast.expr]) -> None:
        if tests:
            frame.either(condition(tests[0], frame), lambda: keep(tests[1:]), lambda: None)
        else:
            rows.append(item())

    # A trial, which is taken back, finds the type of an item.
    length, undo = length_of(source), active().routine.checkpoint()
    bind(clause.target, item_of(source, Cell(INT, 0).get()), frame)
    sample = item()
    undo()
    rows = _Rows(sample, length)
    with loop(length) as index:
        rows.resume()
        spend(64)
        bind(clause.target, item_of(source, index), frame)
        keep(clause.ifs)
    rows.resume()
    return Gathered(rows.array())
