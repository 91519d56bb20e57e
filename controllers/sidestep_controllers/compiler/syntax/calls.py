"""Calls of functions and classes. A small function is written out in place, and any other is a routine."""

import dataclasses
import inspect
from collections.abc import Sequence
from contextlib import suppress
from types import FunctionType

from sidestep_controllers.compiler.codegen.arrays import stored
from sidestep_controllers.compiler.codegen.control import charge
from sidestep_controllers.compiler.codegen.merging import meet, settled
from sidestep_controllers.compiler.codegen.routines import call_routine
from sidestep_controllers.compiler.codegen.scalars import FLOAT, INT, cast, common, is_number, kind
from sidestep_controllers.compiler.codegen.unit import (
    NeedsConstantError,
    RefusalError,
    UnreachableError,
    Value,
    active,
    call,
    place,
)
from sidestep_controllers.compiler.codegen.values import Instance, Local, Method, marked, rebuilt, within
from sidestep_controllers.compiler.library import call_library, implementation, implements, refuse_foreign
from sidestep_controllers.compiler.syntax.access import guard_private
from sidestep_controllers.compiler.syntax.frames import (
    RESULT,
    Closure,
    Frame,
    adopted,
    entered,
    needed,
    without_modules,
)
from sidestep_controllers.compiler.syntax.source import Source, source_of
from sidestep_controllers.compiler.syntax.statements import finish, run
from sidestep_description.caching import is_generated

_ANNOTATIONS = {"float": FLOAT, "int": INT}
_KERNEL_WORK = 400  # what a call of a kernel with loops is taken to cost


def is_ours(function: FunctionType) -> bool:
    return str(function.__module__).startswith(__name__.rsplit(".", 2)[0])


def is_trusted(function: FunctionType) -> bool:
    return "__kernel__" in vars(function) or is_ours(function)


def compile_call(function: Value, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value:
    function = needed(function)
    if isinstance(function, Method):
        return compile_call(function.function, [function.owner, *arguments], keywords)
    if implementation(function):
        return call_library(function, arguments, keywords)
    refuse_foreign(function, getattr(function, "__name__", "it"))
    arguments = [stored(each) for each in arguments]
    keywords = {name: stored(each) for name, each in keywords.items()}
    if isinstance(function, Instance):
        return compile_call(function.cls.__call__, [function, *arguments], keywords)
    if isinstance(function, type):
        return _construct(function, arguments, keywords)
    if isinstance(function, Closure):
        return _run(function.outer.inner(function.source, _bound(function, arguments, keywords)))
    return _call_function(function, _bound(function, arguments, keywords))


def _signature(function: Value) -> inspect.Signature:
    """Without annotations: they may name what only a type checker imports, so none is evaluated."""
    if isinstance(function, type):
        maker = getattr(function, "__new__" if issubclass(function, tuple) else "__init__")
        parameters = _signature(maker).parameters.values() if isinstance(maker, FunctionType) else ()
        return inspect.Signature([*parameters][1:])
    if not isinstance(function, Closure):
        bare = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
        bare.__kwdefaults__ = function.__kwdefaults__
        return inspect.signature(bare)
    given, each = function.source.node.args, inspect.Parameter
    named = [
        each(name.arg, each.POSITIONAL_OR_KEYWORD, default=function.defaults.get(name.arg, each.empty))
        for name in given.posonlyargs + given.args
    ]
    named += [each(given.vararg.arg, each.VAR_POSITIONAL)] if given.vararg else []
    for name in given.kwonlyargs:
        named.append(each(name.arg, each.KEYWORD_ONLY, default=function.defaults.get(name.arg, each.empty)))
    return inspect.Signature(named)


def _bound(function: Value, arguments: Sequence[Value], keywords: dict[str, Value]) -> dict[str, Value]:
    """Each parameter's value."""
    signature = _signature(function)
    try:
        bound = signature.bind(*arguments, **keywords)
    except TypeError as error:
        wanted = ", ".join(name for name in signature.parameters if name != "self")
        raise RefusalError(
            f"{getattr(function, '__name__', 'the function')}: {error}; it takes {wanted}"
        ) from None
    given = set(bound.arguments)
    bound.apply_defaults()
    without_modules([*bound.arguments.values()])
    is_python = not isinstance(function, Closure)
    return {
        name: adopted(each) if is_python and name not in given else each
        for name, each in bound.arguments.items()
    }


def _run(frame: Frame) -> Value:
    """Compile a function's body here, and return its result."""
    if any(isinstance(each, Frame) and each.source.node is frame.source.node for each in active().places):
        raise RefusalError("a function may not call itself; use a loop")
    frame.line = frame.source.node.lineno
    with entered(frame):
        with suppress(UnreachableError):
            run(frame.source.statements, frame)
            finish(None, frame)
        frame.line = frame.source.node.lineno
        return without_modules(settled(meet(frame.returns)[RESULT], "the result"))


def _call_function(function: FunctionType, variables: dict[str, Value], building: str | None = None) -> Value:
    unit, caller, trusted = active(), place(), is_trusted(function)
    if not trusted and function not in unit.numbers:
        raise RefusalError(f"{function.__name__} is reached in a roundabout way; import it by its name")
    if function not in unit.compiled:
        unit.compiled[function] = source_of(function.__code__)
    source: Source = unit.compiled[function]
    vectorised = bool(vars(function).get("__kernel__"))
    values = tuple(variables.values())
    if is_ours(function) or not caller.trusted:
        values = marked(values, checked=trusted and not is_ours(function))

    def body(given: Sequence[Value]) -> Value:
        named = dict(zip(variables, given, strict=True))
        return _run(Frame(function, trusted, vectorised, 0, source, named, building=building))

    if source.small or vectorised or any(isinstance(each, Local | slice) for each in within(values)):
        result = body(values)
    else:
        try:
            result, loops = call_routine(function, values, body, shared=is_ours(function))
            if loops and trusted and not caller.trusted:
                charge(_KERNEL_WORK)
        except NeedsConstantError:
            result = body(values)
    return marked(result, checked=True) if caller.trusted and not trusted else result


def _construct(cls: Value, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value:
    if not is_generated(cls.__new__):
        raise RefusalError(f"the __new__ of {cls.__name__} is not supported; do its work in a function")
    if issubclass(cls, tuple):
        return rebuilt(tuple.__new__(cls), list(_bound(cls, arguments, keywords).values()))
    if not is_generated(cls.__init__):
        return _initialise(cls.__init__, Instance(cls, {}), arguments, keywords)
    given, fields = _bound(cls, arguments, keywords), {}
    for field in dataclasses.fields(cls):
        value = given.pop(field.name, adopted(field.default))
        if field.init:
            guard_private(cls, field.name)
        if field.default_factory is not dataclasses.MISSING and (
            not field.init or repr(value) == "<factory>"
        ):
            value = stored(call(field.default_factory))
        if value is not dataclasses.MISSING:
            fields[field.name] = _as_annotated(value, field.type)
    instance, init_vars = Instance(cls, fields), list(given.values())
    return (
        _initialise(cls.__post_init__, instance, init_vars, {}) if hasattr(cls, "__post_init__") else instance
    )


def _as_annotated(value: Value, annotation: object) -> Value:
    """An int for a float field becomes a float, so that instances have one type. Nothing is ever rounded."""
    dtype = _ANNOTATIONS.get(getattr(annotation, "__name__", str(annotation)))
    return cast(value, common(kind(value), dtype)) if dtype is not None and is_number(value) else value


@implements(dataclasses.replace)
def _replace(obj: Instance, /, **changes: Value) -> Value:
    kept = {each.name: obj.fields[each.name] for each in dataclasses.fields(obj.cls) if each.init}
    return call(obj.cls, **kept | changes)


def _initialise(
    method: FunctionType, instance: Instance, arguments: Sequence[Value], keywords: dict[str, Value]
) -> Value:
    variables = _bound(method, [instance, *arguments], keywords)
    return _call_function(method, variables, building=next(iter(variables)))
