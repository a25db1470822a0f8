"""Two operations that let the compiler turn the samplers' loops into vector instructions."""

from __future__ import annotations

import functools
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _polynomial(context: Any, coefficients: Any, x: Any) -> Any:
    """Highest power first, by Horner's rule in x², as straight-line code: a loop would not do.

    It has the precision of x.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        terms = [
            context.cast(builder, term, types.float64, signature.return_type)
            for term in cgutils.unpack_tuple(builder, arguments[0])
        ]
        x = arguments[1]
        square, odd = builder.fmul(x, x), len(terms) % 2
        pairs = [multiply_add(terms[i], x, terms[i + 1]) for i in range(odd, len(terms), 2)]
        return functools.reduce(lambda a, b: multiply_add(a, square, b), terms[:odd] + pairs)

    return x(coefficients, x), generate


def _trailing_zeros(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return bits(bits), generate


polynomial: Any = intrinsic(_polynomial)
trailing_zeros: Any = intrinsic(_trailing_zeros)
