"""Atomic file writing: a failure, Ctrl-C or SIGTERM leaves the old file intact.

The data goes to a temporary file in the same folder, which is then renamed over the target.
"""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from renderer.support import signals
from renderer.support.errors import InputError, make_write_error


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` if the block ends without an exception.

    The old file's permissions are kept and a symbolic link is followed. A pipe or a device cannot
    be replaced, and is written to directly.
    """
    name = os.fspath(path)
    if not name or "\0" in name:
        raise InputError(f"cannot write {name!r}: not a file name")
    try:
        old = _stat_if_exists(Path(name))
        if name.endswith(("/", os.sep)) or (old and stat.S_ISDIR(old.st_mode)):
            raise OSError(errno.EISDIR, "it is a folder")
        if old and not stat.S_ISREG(old.st_mode):
            with Path(name).open("wb") as stream:
                yield stream
        else:
            with _replace_on_success(Path(os.path.realpath(name)), old) as file:
                yield file
    except OSError as error:
        raise make_write_error(name, error) from error


def is_same_file(a: str | os.PathLike[str], b: str | os.PathLike[str]) -> bool:
    """Return whether two names lead to one file that exists."""
    return os.path.exists(a) and os.path.exists(b) and Path(a).samefile(b)  # noqa: PTH110


def _stat_if_exists(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


@contextmanager
def _replace_on_success(target: Path, old: os.stat_result | None) -> Iterator[BinaryIO]:
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
    # Renaming needs write permission only for the folder, so it would replace a read-only file.
    if old and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "the file is read-only")
    temporary = target.with_name(f".bezview-{os.urandom(6).hex()}.tmp")
    with signals.interruptible():
        try:
            with temporary.open("xb") as file:
                if old:
                    _copy_permissions(temporary, old)
                yield file
                file.flush()
                os.fsync(file.fileno())
            signals.raise_if_interrupted()
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def _copy_permissions(temporary: Path, old: os.stat_result) -> None:
    # Only root may change a file's owner, and some file systems have no permissions at all.
    with suppress(OSError, AttributeError):
        os.chown(temporary, old.st_uid, old.st_gid)
    with suppress(OSError):
        temporary.chmod(stat.S_IMODE(old.st_mode))
