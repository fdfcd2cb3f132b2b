"""Packs columns of numbers as text. docs/formats.md in gcdump's source describes it."""

from __future__ import annotations

import sys
from array import array

from .interpreter import _OWN_REFERENCES
from .memory import _as_bytes

_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_LANES = 1024  # few enough to stay in the processor's cache
_DIGIT_TABLE = _DIGITS.encode() * 4
_LESS_OWN_REFERENCES = bytes(_OWN_REFERENCES) + bytes(range(256 - _OWN_REFERENCES))


def _zigzag(difference: int) -> int:
    return 2 * difference if difference >= 0 else -2 * difference - 1


def _pack_one(number: int) -> str:
    text = ""
    while number >= 32:
        text += _DIGITS[32 + number % 32]
        number //= 32
    return text + _DIGITS[number]


_FIRST_DIGITS = bytes(ord(_pack_one(number)[0]) for number in range(256))
_SECOND_DIGITS = bytes(ord(_pack_one(number)[1:] or "\0") for number in range(256))


def _pack_bytes(numbers: bytes) -> str:
    text = bytearray(2 * len(numbers))
    text[::2], text[1::2] = numbers.translate(_FIRST_DIGITS), numbers.translate(_SECOND_DIGITS)
    return text.translate(None, b"\0").decode()


class _Lanes:
    """Packs many numbers at once, as one integer in which each has a lane with a byte per digit.

    A loop over the numbers would be ten times slower.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        width = self.width = -(-bits // 5)
        strides = [stride for stride in (8, 4, 2, 1) if stride < width]
        self._guards = self._in_each(1 << bits)
        self._values = self._in_each((1 << bits) - 1)
        # Digit n moves from bit 5n to bit 8n, in one step for each bit that is set in n.
        self._moves = []
        for stride in strides:
            places = [5 * n + 3 * (n - n % (2 * stride)) for n in range(width) if n & stride]
            self._moves.append((3 * stride, self._in_each(sum(31 << place for place in places))))
        self._digits = self._in_bytes(31, width)
        self._smears = [(8 * stride, self._in_bytes(32, width - stride)) for stride in strides]
        self._followed = self._in_bytes(32, width - 1)
        self._firsts = self._in_bytes(64, 1)

    def _in_each(self, lane: int) -> int:
        """A mask. It has a lane to spare, which the last difference needs."""
        return int.from_bytes(lane.to_bytes(self.width, "little") * (_LANES + 1), "little")

    def _in_bytes(self, byte: int, length: int) -> int:
        return self._in_each(int.from_bytes(bytes([byte]) * length, "little"))

    def differences(self, lanes: int) -> int:
        """Put in each lane the zigzagged difference from it to the next."""
        # A guard bit keeps a borrow from crossing into the next lane.
        doubled = ((lanes >> 8 * self.width | self._guards) - lanes) << 1
        signs = doubled & self._guards
        return (doubled ^ (signs - (signs >> self._bits))) & self._values

    def text(self, lanes: int, length: int) -> bytes:
        for shift, mask in self._moves:
            moving = lanes & mask
            lanes = (lanes ^ moving) | moving << shift
        # Set bit 5 in each digit that has a digit other than zero above it.
        more = (lanes + self._digits) >> 8 & self._followed
        for shift, mask in self._smears:
            more |= more >> shift & mask
        # A zero byte is a leading zero, to be dropped. Bit 6 saves each number's first digit.
        digits = (lanes | more | self._firsts).to_bytes(self.width * (_LANES + 1), "little")
        return digits[: self.width * length].translate(_DIGIT_TABLE, b"\0")


class _Packer:
    """Makes packed columns."""

    def __init__(self) -> None:
        self._lanes: dict[int, _Lanes] = {}

    def numbers(self, numbers: list[int]) -> str:
        try:
            return _pack_bytes(bytes(numbers))
        except ValueError:
            return self._column(_as_bytes(numbers))

    def refcounts(self, raw: list[int]) -> str:
        try:
            return _pack_bytes(bytes(raw).translate(_LESS_OWN_REFERENCES))
        except ValueError:
            return self.numbers([n - _OWN_REFERENCES if n < 2**32 else 2**32 - 1 for n in raw])

    def differences(self, numbers: array[int]) -> str:
        """Each number's zigzagged difference from the one before."""
        # The first stands apart, so that its distance from 0 does not widen every lane.
        parts = bytes(8) + numbers[:1], numbers.tobytes()
        return "".join([self._column(part, differences=True) for part in parts])

    def _column(self, numbers: bytes, differences: bool = False) -> str:
        length = len(numbers) // 8
        planes = [numbers[byte::8] for byte in range(8)]
        if sys.byteorder == "big":
            planes.reverse()
        # A high byte adds nothing if it is always zero, or to differences if it never changes.
        while len(planes) > 1 and planes[-1] == (planes[-1][:1] if differences else b"\0") * length:
            planes.pop()
        bits = min(8 * len(planes) + differences, 64)
        if bits not in self._lanes:
            self._lanes[bits] = _Lanes(bits)
        lanes = self._lanes[bits]
        width = lanes.width
        spread = bytearray(width * length)
        for byte, plane in enumerate(planes):
            spread[byte::width] = plane
        pieces = []
        length -= differences
        for first in range(0, length, _LANES):
            piece = int.from_bytes(spread[width * first : width * (first + _LANES + 1)], "little")
            piece = lanes.differences(piece) if differences else piece
            pieces.append(lanes.text(piece, min(_LANES, length - first)))
        return b"".join(pieces).decode()
