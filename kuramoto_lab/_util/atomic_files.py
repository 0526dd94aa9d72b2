"""Files that appear whole or not at all."""

import os
import uuid
from pathlib import Path

from .errors import InputError


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a crash leaves either the old one or the new."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not an ordinary file. Give the name of a file to write.")
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close any program that has it open, or "
            "choose another place."
        ) from error
