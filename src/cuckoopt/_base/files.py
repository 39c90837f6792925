"""Writing a file so that a crash can't spoil it."""

import os
from contextlib import suppress
from typing import TypeAlias

from cuckoopt._base.platform import replace

FilePath: TypeAlias = str | os.PathLike[str]


def write_atomically(path: FilePath, data: bytes, *, sync: bool = True) -> None:
    """After a crash at any moment, `path` holds either its old content or all of `data`.

    Without `sync` that holds if the program dies, but not if the machine does.
    """
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # a private file stays private
                os.chmod(draft, os.stat(target).st_mode & 0o777)
            file.write(data)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(draft)
        if isinstance(error, OSError):  # it names the draft, which means nothing to the caller
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
