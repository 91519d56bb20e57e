"""Complex numbers, one at a time. This class is compiled in their place."""

import cmath
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from sidestep_controllers.compiler.codegen.unit import call
from sidestep_controllers.compiler.library.table import implements


@dataclass(frozen=True, eq=False)
class Complex:
    real: float = 0.0
    imag: float = 0.0

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def __abs__(self) -> float:
        return math.hypot(self.real, self.imag)

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    def __add__(self, z: Any) -> "Complex":
        return Complex(self.real + z.real, self.imag + z.imag)

    def __sub__(self, z: "Complex") -> "Complex":
        return self + -z

    def __rsub__(self, z: "Complex") -> "Complex":
        return -self + z

    def __mul__(self, z: Any) -> "Complex":
        return Complex(self.real * z.real - self.imag * z.imag, self.real * z.imag + self.imag * z.real)

    def __truediv__(self, z: "Complex") -> "Complex":
        return self * Complex(z.real, -z.imag) * (1.0 / (z.real * z.real + z.imag * z.imag))

    def __rtruediv__(self, z: Any) -> "Complex":
        return Complex(z.real, z.imag) / self

    def __pow__(self, z: Any) -> "Complex":
        return _exp(Complex(math.log(abs(self)), _phase(self)) * z) if self else Complex(float(not z))

    def __eq__(self, z: Any) -> Any:
        return self.real == z.real and self.imag == z.imag

    def __bool__(self) -> bool:
        return self.real != 0.0 or self.imag != 0.0

    __radd__, __rmul__ = __add__, __mul__


def _phase(z: Any) -> float:
    return math.atan2(z.imag, z.real)


def _rect(r: float, phi: float) -> Complex:
    return Complex(r * math.cos(phi), r * math.sin(phi))


def _exp(z: Any) -> Complex:
    return _rect(math.exp(z.real), z.imag)


def _sqrt(z: Any) -> Complex:
    return _rect(math.sqrt(abs(z)), _phase(z) / 2)


def _polar(z: Any) -> tuple[float, float]:
    return abs(z), _phase(z)


implements(complex)(partial(call, Complex))
for _function in (_phase, _rect, _exp, _sqrt, _polar):
    implements(getattr(cmath, _function.__name__[1:]))(partial(call, _function))
