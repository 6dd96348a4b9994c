"""Keeping what was traced, compiled or solved between processes. All of it may be deleted at any time.

An entry is a pickle, and so code: it is read only from a folder that nobody else can write to.
"""

import hashlib
import os
import pickle
import platform
import re
import stat
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

from frigax.files.atomic import atomic_path
from frigax.version import VERSION

LIMIT_BYTES = 500_000_000
_ENTRY = re.compile(r"[0-9a-f]{40}")
_UNFINISHED = re.compile(r"\.[0-9a-f]{40}\.\w+\.part")
_ABANDONED_SECONDS = 3600
_CHECKSUM_BYTES = 32
_BYTES_A_MARK = 4096


def _source_digest() -> str:
    sources = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        sources.update(path.read_bytes())
    return sources.hexdigest()


# Taken on import: the files of an editable installation may change while a process runs.
_SOURCE = _source_digest()


@cache
def _machine() -> str:
    """Code compiled for one processor may crash another that shares the home folder."""
    features = [name for name, has in np._core._multiarray_umath.__cpu_features__.items() if has]  # type: ignore[attr-defined]
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        features.append(next((line for line in lines if line.startswith(("flags", "Features"))), ""))
    versions = VERSION, sys.version, jax.__version__, jaxlib.__version__, np.__version__
    return f"{versions} {sys.platform} {platform.machine()} {features}"


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:40]


def _is_private(path: Path, status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows, where only the folders of the user's profile surely are
        return path.resolve().is_relative_to(Path.home().resolve())
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _home() -> Path | None:
    if chosen := os.environ.get("FRIGAX_CACHE"):
        return None if chosen.strip().lower() in ("off", "0", "false", "no") else Path(chosen).expanduser()
    if not jax.config.values["jax_enable_compilation_cache"]:
        return None
    of_jax = jax.config.values["jax_compilation_cache_dir"]
    if of_jax and "://" not in of_jax:
        return Path(of_jax) / "frigax"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "frigax"


def folder() -> Path | None:
    """Where entries are kept, or None if the cache is off or has no safe place."""
    with suppress(OSError, RuntimeError):
        if (home := _home()) is not None:
            path = home / "kernels"
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(path, path.stat()):
                return path
    return None


def _path(key: str | None) -> Path | None:
    if key is None or (place := folder()) is None:
        return None
    return place / digest(f"{_SOURCE} {_machine()} {key}")


def load(key: str | None) -> Any:
    """What was stored under the key; None if nothing was, or it is damaged. The key None keeps nothing."""
    if (path := _path(key)) is None:
        return None
    with suppress(Exception), path.open("rb") as file:
        checksum, content = file.read(_CHECKSUM_BYTES), file.read()
        if _is_private(path, os.fstat(file.fileno())) and hashlib.sha256(content).digest() == checksum:
            with suppress(OSError):
                os.utime(path)  # what was used last goes last
            return pickle.loads(content)
    return None


def store(key: str | None, value: Any) -> None:
    if (path := _path(key)) is None:
        return
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    with suppress(OSError):
        with atomic_path(path) as scratch:
            scratch.touch(mode=0o600)
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
        # Looking at every entry is slow, so it waits until a tenth of the limit has been written.
        with (path.parent / "written").open("ab") as ledger:
            ledger.write(bytes(-(-len(content) // _BYTES_A_MARK)))
            if ledger.tell() * _BYTES_A_MARK > LIMIT_BYTES / 10:
                ledger.truncate(0)
                _prune(path.parent)


def _prune(place: Path) -> None:
    """Delete the entries past the limit, and what killed processes left. Others may be doing the same."""
    entries = []
    for path in place.iterdir():
        with suppress(OSError):
            status = path.stat()
            if _ENTRY.fullmatch(path.name):
                entries.append((status.st_mtime, status.st_size, path))
            elif _UNFINISHED.fullmatch(path.name) and time.time() - status.st_mtime > _ABANDONED_SECONDS:
                path.unlink()
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > 0.9 * LIMIT_BYTES:
            path.unlink(missing_ok=True)
