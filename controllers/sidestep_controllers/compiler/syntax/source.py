"""A function's syntax tree, and which of its variables matter where."""

import ast
import functools
import linecache
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType

from sidestep_controllers.compiler.codegen.unit import RefusalError
from sidestep_description.caching import codes, instructions
from sidestep_description.common import read_text

Definition = ast.FunctionDef | ast.Lambda
Names = frozenset[str]
COMPREHENSIONS = (ast.ListComp, ast.GeneratorExp, ast.SetComp, ast.DictComp)
_SMALL = 110  # nodes; a function of no more, with no loop, is written out wherever it is called


def _own(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes in the scope that `node` is in."""
    yield node
    if not isinstance(node, (ast.FunctionDef, ast.Lambda, *COMPREHENSIONS)):
        for child in ast.iter_child_nodes(node):
            yield from _own(child)


def _read(*nodes: ast.AST) -> Names:
    inner = (each for node in nodes for each in ast.walk(node))
    return frozenset(
        each.id for each in inner if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Load)
    )


def written(*nodes: ast.AST) -> list[str]:
    """The variables that are assigned, each as often as it is."""
    names = []
    for each in (each for node in nodes for each in _own(node)):
        if isinstance(each, ast.Name) and not isinstance(each.ctx, ast.Load):
            names.append(each.id)
        elif isinstance(each, ast.FunctionDef | ast.MatchAs) and each.name:
            names.append(each.name)
    return names


def updated(node: ast.AST) -> list[str]:
    """Those among them that are assigned by `+=` and its like."""
    targets = (each.target for each in _own(node) if isinstance(each, ast.AugAssign))
    return [target.id for target in targets if isinstance(target, ast.Name)]


class Source:
    """A variable is live where its value may yet be read. Only live ones are merged where paths meet."""

    def __init__(self, node: Definition) -> None:
        self.node, body = node, node.body
        self.statements = body if isinstance(body, list) else [ast.copy_location(ast.Return(body), body)]
        inner = [each for statement in self.statements for each in ast.walk(statement)]
        self.variables = frozenset(written(*self.statements))
        self.small = len(inner) <= _SMALL and not any(isinstance(each, ast.For | ast.While) for each in inner)
        self.live_after: dict[ast.stmt, Names] = {}
        self.live_at_head: dict[ast.stmt, Names] = {}
        # An inner function may read a variable at any time, and a constructor's first is its result.
        self._always = _read(*(each for each in inner if isinstance(each, ast.FunctionDef | ast.Lambda)))
        self._always |= {argument.arg for argument in node.args.args[:1]} - self.variables
        self._live(self.statements, frozenset(), None)

    def _live(self, statements: Sequence[ast.stmt], live: Names, loop: ast.stmt | None) -> Names:
        """What is live before `statements`, given what is after them."""
        for node in reversed(statements):
            self.live_after[node] = live = live | self._always
            if isinstance(node, ast.If):
                live = (
                    _read(node.test) | self._live(node.body, live, loop) | self._live(node.orelse, live, loop)
                )
            elif isinstance(node, ast.Match):
                for case in node.cases:
                    live |= self._live(case.body, self.live_after[node], loop)
                live |= _read(node)
            elif isinstance(node, ast.For | ast.While):
                live = self._live_in_loop(node, self._live(node.orelse, live, loop))
            elif isinstance(node, ast.Break | ast.Continue) and loop:
                live = (self.live_after if isinstance(node, ast.Break) else self.live_at_head)[loop]
            elif isinstance(node, ast.Return | ast.Raise):
                live = _read(node)
            elif isinstance(node, ast.Assign) or (isinstance(node, ast.AnnAssign) and node.value):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                live = live - set(written(*targets)) | _read(node)
            else:
                live |= _read(node) | set(updated(node))
        return live | self._always

    def _live_in_loop(self, node: ast.For | ast.While, head: Names) -> Names:
        target = set(written(node.target)) if isinstance(node, ast.For) else set()
        head |= _read(node.target if isinstance(node, ast.For) else node.test)
        while self.live_at_head.get(node) != head:
            self.live_at_head[node] = head
            head |= self._live(node.body, head, node) - target
        self._live(node.body, head, node)
        return head | _read(node.iter) if isinstance(node, ast.For) else head


@functools.lru_cache(maxsize=256)
def _parsed(text: str, name: str) -> tuple[list[Definition], list[CodeType]]:
    with warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text, name)
        module = compile(tree, name, "exec", dont_inherit=True)
    return [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)], [
        *codes(module)
    ]


def _defines(node: Definition, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = (node.decorator_list[0] if node.decorator_list else node).lineno
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    if (code.co_name, node.lineno) != ("<lambda>", code.co_firstlineno):
        return False
    body, spans = node.body, [span for span in code.co_positions() if span[2] or span[3]]
    if not spans:  # Python 3.12 gives a constant no columns, and -X no_debug_ranges nothing at all
        return _unplaced(_compiled_alone(node, code.co_freevars)) == _unplaced(code)
    return all(
        (body.lineno, body.col_offset) <= (first, left)
        and (last, right) <= (body.end_lineno, body.end_col_offset)
        for first, last, left, right in spans
    )


def _compiled_alone(node: ast.Lambda, free: Sequence[str]) -> CodeType:
    outer = ast.parse(f"lambda {', '.join(free)}: 0", mode="eval")
    assert isinstance(outer.body, ast.Lambda)
    outer.body.body = node
    inner = [*codes(compile(outer, "", "eval", dont_inherit=True))][2:]
    return next(each for each in inner if each.co_name == "<lambda>")


def _unplaced(function: CodeType) -> list[object]:
    """What it does, wherever it is defined."""
    return [(operations, constants) for operations, _, constants, _ in instructions(function)]


def source_of(code: CodeType) -> Source:
    path = Path(code.co_filename)
    text = read_text(path, path.stat().st_size) if path.is_file() else "".join(linecache.getlines(str(path)))
    try:
        definitions, compiled = _parsed(text, code.co_filename)
    except SyntaxError:
        definitions, compiled = [], []
    found = [node for node in definitions if _defines(node, code)]
    if not text:
        raise RefusalError(f"{code.co_name} has no source; define it in a file")
    # The cache's key is made from the loaded code, so the text must still be that code's.
    twins = (each for each in compiled if each.co_firstlineno == code.co_firstlineno)
    if not found or (path.is_file() and instructions(code) not in map(instructions, twins)):
        raise RefusalError(f"{path.name} has changed since it was loaded; load it again")
    return Source(found[-1])
