"""Writes a file, or a set of files, whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]

_MANY_FILES = 1_000


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A temporary path that takes the place of `path` when the block ends without an error."""
    path = Path(path)
    if path.exists() and not path.is_file():
        # A pipe or a device cannot be replaced, and a folder fails when it is opened.
        yield path
        return
    path = path.resolve()
    check_writable(path)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
        _flush(temporary)
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing_in_folder(
    folder: Path, *, last: str | None, meanwhile: str, removed: Sequence[str] = ()
) -> Iterator[Path]:
    """A temporary folder whose files all move into `folder`, or none do. Other files stay.

    While they move, the file named `last`, if there is one, holds the text `meanwhile`.
    """
    folder = folder.resolve()
    is_new = not folder.exists()
    temporary = (folder.parent if is_new else folder) / f".{uuid.uuid4().hex}.tmp"
    fresh = temporary / "fresh"
    try:
        fresh.mkdir(parents=True)
        yield fresh
        _flush_all(list(fresh.iterdir()))
        if is_new:
            fresh.rename(folder)
        else:
            notice = [temporary / last] if last else []
            for path in notice:
                path.write_text(meanwhile, encoding="utf-8")
            files = sorted(fresh.iterdir(), key=lambda path: path.name == last)
            _move_all(notice, files, folder, temporary, removed)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _move_all(
    notice: list[Path], files: list[Path], folder: Path, attic: Path, removed: Sequence[str]
) -> None:
    def move(file: Path, kept: Path) -> None:
        target = folder / file.name
        if target.exists():
            shutil.copymode(target, file)
            try:
                kept.hardlink_to(target)
            except OSError:
                shutil.copy2(target, kept)
            undo.callback(kept.replace, target)
        else:
            undo.callback(target.unlink, missing_ok=True)
        file.replace(target)

    with ExitStack() as undo:
        for file in notice:
            move(file, attic / "before the notice")
        for number, name in enumerate(removed):
            if (folder / name).is_file():
                (folder / name).replace(attic / f"removed {number}")
                undo.callback((attic / f"removed {number}").replace, folder / name)
        for number, file in enumerate(files):
            move(file, attic / str(number))
        undo.pop_all()


def _flush_all(paths: list[Path]) -> None:
    if len(paths) > _MANY_FILES and hasattr(os, "sync"):
        os.sync()  # one wait for the disk, and not one for each file
        return
    for path in paths:
        _flush(path)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def check_writable(path: StrPath) -> None:
    """Fail now, and not after a long run, where a file cannot be written."""
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: permission denied")
