"""Files that commands write besides result folders."""

from pathlib import Path

PICTURES = (".png", ".pdf", ".svg")


def new_file(path: Path, *suffixes: str) -> Path:
    from wanlab.topologies import InputError

    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} already exists; remove it or choose another name")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    return path
