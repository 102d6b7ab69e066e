"""The integers that the format is written in."""


class FormatError(Exception):
    """The bytes are not what docs/format.md specifies."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise FormatError(otherwise)


def little(data: bytes) -> int:
    return int.from_bytes(data, "little")


def divide_up(amount: int, unit: int) -> int:
    return -(-amount // unit)


class Cursor:
    """Takes fields from the front of some bytes."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, count: int) -> bytes:
        require(count <= self.left, "a field runs past the end of its record")
        self._at += count
        return self._data[self._at - count : self._at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def unsigned(self, bits: int) -> int:
        return little(self.take(bits // 8))

    def var(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.unsigned(8)
            value |= (byte & 0x7F) << shift
            if not byte & 0x80:
                return value
        raise FormatError("a var is longer than 10 bytes")

    def vars(self, count: int) -> list[int]:
        return [self.var() for _ in range(count)]

    def time(self) -> int:
        """Nanoseconds since 1970."""
        folded = self.var()
        nanoseconds = self.unsigned(32)
        require(nanoseconds < 10**9, "a time has too many nanoseconds")
        seconds = -(folded + 1) // 2 if folded % 2 else folded // 2
        return seconds * 10**9 + nanoseconds

    def raw_vars(self, count: int) -> bytes:
        """The bytes that so many `var` take."""
        taken = b""
        while count:
            taken += self.take(1)
            count -= taken[-1] < 0x80
        return taken

    def raw_time(self) -> bytes:
        return self.raw_vars(1) + self.take(4)
