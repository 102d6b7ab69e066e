"""Part 2, "Encrypted volumes". The algorithms come from libsodium."""
import ctypes
from typing import Optional

from notation import FormatError, little, require
from volume import NewerVersion, Volume

NOTICE = b"CHFS" + (1).to_bytes(4, "little") + bytes(8) + (1).to_bytes(4, "little")
NONCE, MAC, KEY = 16, 16, 32
RECORD_SIZE = 116
ARGON2ID = 2


def load_sodium() -> ctypes.CDLL:
    from ctypes.util import find_library  # slow to import, and most volumes do without

    sodium = ctypes.CDLL(find_library("sodium") or "libsodium.so")
    require(sodium.sodium_init() >= 0, "libsodium does not start")
    return sodium


def long_length(data: bytes) -> ctypes.c_ulonglong:
    return ctypes.c_ulonglong(len(data))


class Decrypted:
    """The pages that the filesystem sees."""

    def __init__(self, volume: Volume, secret: Optional[bytes]) -> None:
        if secret is None:
            raise FormatError("the volume is encrypted, and no key was given")
        self._volume = volume
        self._sodium = load_sodium()
        self.page_size = volume.page_size - NONCE - MAC
        record = self._newest_record()
        if record[9] != 1:
            raise NewerVersion(f"cipher {record[9]} is unknown")
        wrapping_key = self._stretch(secret, record) if record[10] else secret
        require(len(wrapping_key) == KEY, "the key is wrong")
        self._key = self._decrypt(wrapping_key, record[100:] + record[52:100], record[9:52], "the key is wrong")

    def _newest_record(self) -> bytes:
        descriptor = self._volume.descriptor
        records = []
        for page in (descriptor.logical_pages - 2, descriptor.logical_pages - 1):
            try:
                record = self._volume.read(page)[self._volume.page_size - RECORD_SIZE :]
            except FormatError:
                continue
            if len(record) == RECORD_SIZE and record[:4] == b"CHKY" and record[20:36] == descriptor.uuid:
                records.append(record)
        require(records, "both key records are lost")
        return max(records, key=lambda record: little(record[4:8]))

    def _stretch(self, secret: bytes, record: bytes) -> bytes:
        passes, kibibytes = little(record[12:16]), little(record[16:20])
        require(1 <= passes <= 16 and 8 <= kibibytes <= 1 << 20, "the key record's cost is out of range")
        key = ctypes.create_string_buffer(KEY)
        cost = ctypes.c_ulonglong(passes), ctypes.c_size_t(kibibytes * 1024)
        failed = self._sodium.crypto_pwhash(
            key, ctypes.c_ulonglong(KEY), secret, long_length(secret), record[36:52], *cost, ARGON2ID
        )
        require(not failed, "the passphrase cannot be stretched")
        return key.raw

    def _decrypt(self, key: bytes, stored: bytes, associated: bytes, complaint: str) -> bytes:
        require(len(stored) >= NONCE + MAC, complaint)
        nonce, encrypted = stored[:NONCE] + bytes(8), stored[NONCE:]
        plain = ctypes.create_string_buffer(len(encrypted) - MAC)
        failed = self._sodium.crypto_aead_xchacha20poly1305_ietf_decrypt(
            plain, None, None, encrypted, long_length(encrypted), associated, long_length(associated), nonce, key
        )
        require(not failed, complaint)
        return plain.raw

    def find(self, page: int) -> Optional[bytes]:
        return None if self._volume.find(page) is None else self.read(page)

    def read(self, page: int) -> bytes:
        stored = self._volume.read(page)[0 if page else len(NOTICE) :]
        associated = self._volume.descriptor.uuid + page.to_bytes(4, "little")
        return self._decrypt(self._key, stored, associated, f"logical page {page} has been changed")


def filesystem_pages(volume: Volume, secret: Optional[bytes]) -> "Volume | Decrypted":
    return Decrypted(volume, secret) if volume.read(0).startswith(NOTICE) else volume


def read_key_file(path: str) -> bytes:
    with open(path, "rb") as file:
        contents = file.read()
    line = contents.removesuffix(b"\n")
    is_text = all(byte >= 0x20 for byte in line) and line.decode(errors="ignore").encode() == line
    return line if is_text else contents
