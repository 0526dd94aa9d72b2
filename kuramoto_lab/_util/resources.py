"""Where the data and the notebooks are: inside an installed package, or beside a checkout's."""

from pathlib import Path


def data_folder() -> Path:
    return _folder("data")


def notebooks_folder() -> Path:
    return _folder("notebooks")


def _folder(name: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / f"_{name}"
    return installed if installed.is_dir() else package.parent / name
