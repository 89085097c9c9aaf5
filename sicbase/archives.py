"""Zip and gzip files, read in memory and never past the limits."""

import contextlib
import gzip
import io
import zipfile
from collections.abc import Iterator

from sicbase.errors import InputError
from sicbase.tables.text import MAX_FILE_BYTES, check_file_size

MAX_MEMBERS = 1_000_000
MAX_UNPACKED_BYTES = 2 * 2**30


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextlib.contextmanager
def damage_reported(name: str, what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear error."""
    try:
        yield
    except InputError:
        raise
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{name}: cannot be read as {what}: {str(error)[:200]}") from None


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def without_gzip(name: str, data: bytes) -> bytes:
    """A gzip file does not state its size reliably, so unpacking stops at the limit."""
    with damage_reported(name, "a gzip file"), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        unpacked = file.read(MAX_FILE_BYTES + 1)
    if len(unpacked) > MAX_FILE_BYTES:
        raise InputError(f"{name}: unpacked, it is over the limit of {MAX_FILE_BYTES >> 20:,} MiB")
    return unpacked


class Archive:
    def __init__(self, name: str, data: bytes) -> None:
        with damage_reported(name, "a zip file"):
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._name = name
        self.members = {i.filename: i for i in self._zip.infolist() if not i.filename.endswith("/")}
        if len(self.members) > MAX_MEMBERS:
            raise InputError(f"{name}: it holds more than the limit of {MAX_MEMBERS:,} files")
        unpacked = sum(member.file_size for member in self.members.values())
        check_file_size(f"{name}, unpacked", unpacked, MAX_UNPACKED_BYTES)
        if len(self.members) < sum(not each.is_dir() for each in self._zip.infolist()):
            raise InputError(f"{name}: two of its files have the same name")

    def read(self, member: str) -> bytes:
        info = self.members[member]
        name = f"{self._name}/{member}"
        check_file_size(f"{name}, unpacked", info.file_size)
        # Python unpacks the other methods without a bound, whatever size the archive states.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name}: only Deflate compression is read; unpack the zip first")
        with damage_reported(name, "a zipped file"), self._zip.open(info) as file:
            return file.read(info.file_size + 1)
