"""Arrays of complex numbers of modulus up to about 1, in fixed point.

A number is the sum of d[l] / B**(l + 1) over its digits d[0], d[1], ..., with B = 2**22. A digit is
a Gaussian integer in a complex float, and the digits are the array's first axis. Their products and
sums stay below 2**53, so NumPy and BLAS compute them exactly, in whatever order they add.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

DIGIT_BITS = 22
_MOST_DIGITS = 24
"""With more, Arb's products are as fast."""
_BASE = float(1 << DIGIT_BITS)
_MOST_TERMS = 1 << 53 - 2 * DIGIT_BITS
_BLOCK = 22
"""BLAS gives larger products to several threads, which on a busy machine wait for each other."""


def digits_for(bits: int) -> int:
    """How many digits hold so many bits, or 0 if that is too many."""
    length = max(-(-bits // DIGIT_BITS), 3)
    return length if length <= _MOST_DIGITS else 0


def from_integers(real: Sequence[int], imaginary: Sequence[int], length: int) -> Array:
    """The digits of numbers that are given in units of the last place."""
    rest = np.array([*real, *imaginary], dtype=object)
    parts = np.zeros((length + 1, len(rest)))
    for place in range(length - 1, 1, -2):  # Two digits at a time, which the carries then part.
        parts[place], rest = rest & (1 << 2 * DIGIT_BITS) - 1, rest >> 2 * DIGIT_BITS
    parts[1 - length % 2] = rest
    return _carried(parts[:, : len(real)] + 1j * parts[:, len(real) :])


def to_integers(digits: Array) -> tuple[Array, Array]:
    """The real and imaginary parts, in units of the last place."""
    whole: Any = 0
    for digit in digits:
        parts = np.array([digit.real, digit.imag], dtype=np.int64)
        whole = (whole << DIGIT_BITS) + parts.astype(object)
    return whole[0, ...], whole[1, ...]


def product(first: Array, second: Array) -> Array:
    """Entry by entry, to within as many units of the last place as there are digits."""
    return _product(first, second, np.multiply)


def matrix_product(first: Array, second: Array) -> Array:
    """Over the last two axes, with that same error for each term of a sum."""
    rows, columns, most = first.shape[-2], second.shape[-1], _MOST_TERMS // len(first)
    left = _in_blocks(first)[..., :, None, :, :]
    right = _in_blocks(second.swapaxes(-1, -2)).swapaxes(-1, -2)[..., None, :, :, :]
    total = _product(left[..., :most], right[..., :most, :], np.matmul)
    for start in range(most, first.shape[-1], most):
        total += _product(
            left[..., start : start + most], right[..., start : start + most, :], np.matmul
        )
    if first.shape[-1] > most:
        total = _carried(np.concatenate([total, np.zeros_like(total[:1])]))
    *batch, down, across, height, width = total.shape
    whole = total.swapaxes(-2, -3).reshape(*batch, down * height, across * width)
    return whole[..., :rows, :columns]


def _in_blocks(matrices: Array) -> Array:
    """With the rows in equal blocks, and rows of zeros to fill the last."""
    *batch, rows, columns = matrices.shape
    blocks = -(-rows // _BLOCK)
    filled = np.zeros((*batch, blocks * -(-rows // blocks), columns), dtype=complex)
    filled[..., :rows, :] = matrices
    return filled.reshape(*batch, blocks, -1, columns)


def _product(first: Array, second: Array, multiply: Callable[..., Array]) -> Array:
    """Products of digits are kept down to one place below the last."""
    spare = multiply(first[0], second[0])
    columns = np.empty((len(first) + 1, *spare.shape), dtype=complex)
    columns[0], columns[1] = 0, spare
    for place in range(1, len(first)):
        column = multiply(first[0], second[place], out=columns[place + 1])
        for own in range(1, place + 1):
            column += multiply(first[own], second[place - own], out=spare)
    return _carried(columns)


def _carried(columns: Array) -> Array:
    """All digits but the first get parts of at most B / 2. The last column is rounded away."""
    parts = np.ascontiguousarray(columns).reshape(len(columns), -1).view(float)
    for place in range(len(parts) - 1, 0, -1):
        carry = np.rint(parts[place] * (1 / _BASE))
        parts[place - 1] += carry
        carry *= _BASE
        parts[place] -= carry
    return parts.view(complex).reshape(columns.shape)[:-1]
