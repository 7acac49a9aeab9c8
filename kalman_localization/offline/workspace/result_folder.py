"""Replaces a folder's results only once all the new ones are written."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from kalman_localization.errors import InputError


@contextmanager
def replacing(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """A draft folder to write `names` in.

    On success its files move to `folder`, where those of `names` that were not written are
    removed as stale. On failure `folder` is as it was. Files of other names are never touched.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: cannot write results there: it is a file, not a folder")
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name}: cannot write it: it is a folder")
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with _draft_in(folder) as draft:
            yield Path(draft)
            for name in names:
                if Path(draft, name).exists():
                    Path(draft, name).replace(folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)
    except BaseException:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        raise


def _draft_in(folder: Path) -> "TemporaryDirectory[str]":
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return TemporaryDirectory(prefix=".draft-", dir=folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot write results there: {error.strerror}") from error
