"""Walking a function's syntax tree, with values that stand for what it will compute."""

from sidestep_controllers.compiler.syntax.entry import translate

__all__ = ["translate"]
