"""A disk that fills up, and a look at what is on it."""

import resource
from contextlib import contextmanager


@contextmanager
def files_limited_to(size):
    """The kernel then cuts a write short and refuses the next, just as a disk that fills up does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
