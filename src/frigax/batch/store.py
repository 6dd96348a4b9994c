"""A grid's folder: claiming it, finding what is left to do, and adding whole chunks."""

import errno
import json
import math
import os
import secrets
import shutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from frigax.batch import store_format
from frigax.batch.plan import Plan, Position
from frigax.batch.store_format import FORMAT, ROOT, VERSION, Files, chunk_file
from frigax.batch.variables import output_dtypes
from frigax.files.atomic import naming
from frigax.properties.transport import correlations_behind

STAGING = ".frigax-staging"
_MAX_ROOT_BYTES = 64_000_000
_FILE_OVERHEAD = 4096  # headers, and the rest of a disk block
_OTHER_FORMATS = (
    "csv tsv tab txt dat parquet pq nc nc4 cdf netcdf h5 hdf hdf5 mat npy npz pkl pickle json xml yaml yml "
    "xlsx xlsm xlsb xls ods feather arrow ipc db sqlite zip gz tar rgp fgp sdf mo mos vtk vti md tex html pdf"
)


@dataclass(frozen=True)
class Writer:
    """One run's right to add to a store. It is sent to the workers.

    Every file passes through `staging`, which only the driver makes. So a worker that sees another disk, or
    has outlived its run, can write nothing.
    """

    path: Path
    staging: Path

    def publish(self, files: Files) -> None:
        """Get all the files safely onto the disk, and only then give them their names, in order."""
        token = secrets.token_hex(8)
        staged = {self.staging / f"{token}.{i}": key for i, key in enumerate(files)}
        try:
            with _explained(self.path):
                for scratch, key in staged.items():
                    with scratch.open("wb") as file:
                        file.write(files[key])
                        file.flush()
                        os.fsync(file.fileno())
                for scratch, key in staged.items():
                    (self.path / key).parent.mkdir(exist_ok=True)
                    scratch.replace(self.path / key)
        finally:
            for scratch in staged:
                scratch.unlink(missing_ok=True)

    def add_chunk(self, position: Position, names: Sequence[str], outputs: Sequence[Any]) -> None:
        self.publish(
            {
                f"{name}/{chunk_file(position)}": store_format.encode_chunk(
                    (self.path / name / ROOT).read_bytes(), values
                )
                for name, values in zip(names, outputs, strict=True)
            }
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with naming(path):
            yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OSError(
            error.errno,
            f"the disk is full, writing {path}. The finished chunks are kept: free some space and run again",
        ) from None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep a second driver out, where the file system can. The lock ends with the process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    folder = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(f"another run is writing {path}: wait for it to end, or stop it") from None
        except OSError:
            pass  # some network file systems cannot lock a folder
        yield
    finally:
        os.close(folder)


def _check_ours(path: Path, plan: Plan) -> None:
    """Raise unless the folder is empty or holds the store of this very plan."""
    if all(entry.name == STAGING for entry in path.iterdir()):
        return
    found: Any = None
    if (path / ROOT).is_file() and (path / ROOT).stat().st_size <= _MAX_ROOT_BYTES:
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            found = json.loads((path / ROOT).read_bytes())["attributes"]
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise FileExistsError(
            f"{path} is not a frigax grid, and is left as it is: choose a new or empty folder"
        )
    if found.get("version") != VERSION:
        raise ValueError(
            f"{path} is a grid of version {found.get('version')}, and this frigax writes version {VERSION}: "
            "upgrade frigax, or choose another folder"
        )
    try:
        stored = dict(json.loads(found["settings"]))
    except (ValueError, TypeError, KeyError):
        raise ValueError(f"the settings of {path} are damaged: choose another folder") from None
    settings, used = plan.settings(), correlations_behind(plan.request.names)
    for side in (stored, settings):
        side["transport"] = _numbers_of(side.get("transport"), used)
    differences = [
        key if key == "axes" or any(isinstance(x, dict) for x in (value, stored.get(key)))
        else f"{key} ({stored.get(key)} there, {value} here)"
        for key, value in settings.items()
        if stored.get(key) != value
    ]  # fmt: skip
    if differences:
        raise ValueError(
            f"{path} was made with other settings: {'; '.join(differences)}. "
            "Repeat its settings to resume it, or choose another folder"
        )


def _numbers_of(transport: Any, used: set[str]) -> Any:
    """A later release may give the fluid more correlations, or describe them in other words."""
    try:
        return {
            name: [transport[name].get(key) for key in ("range", "formula", "enhancement")] for name in used
        }
    except (KeyError, TypeError, AttributeError):
        return {}


def _is_damaged(path: Path, key: str) -> bool:
    return (path / key).exists() and not store_format.is_whole(key, (path / key).read_bytes())


def _unfinished(path: Path, plan: Plan) -> tuple[list[Position], list[str]]:
    """The chunks that any variable lacks or has damaged, as by a copy cut short; and the damaged files."""
    missing: set[Position] = set()
    damaged = []
    for name in store_format.variables(plan):
        present = {entry.name for entry in (path / name).iterdir()} if (path / name).is_dir() else set()
        for position in plan.positions():
            if chunk_file(position) not in present:
                missing.add(position)
            elif position not in missing and _is_damaged(path, key := f"{name}/{chunk_file(position)}"):
                missing.add(position)
                damaged.append(key)
    return sorted(missing), damaged


def _amount(size: float) -> str:
    power = min(int(math.log10(max(size, 1))) // 3, 5)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def _check_chunks_fit(path: Path, plan: Plan, states: int, chunks: int) -> None:
    """Compression is not counted on: computed doubles shrink little."""
    dtypes = output_dtypes(plan.request)
    needed = states * sum(dtype.itemsize for dtype in dtypes) + chunks * len(dtypes) * _FILE_OVERHEAD
    if chunks:
        check_space(path, states, needed + 8 * sum(plan.shape))


def check_space(path: Path, states: int, needed: int) -> None:
    if needed > (free := shutil.disk_usage(path if path.exists() else path.parent).free):
        raise OSError(
            errno.ENOSPC,
            f"{path} needs up to {_amount(needed)} for {states:,} states, and its disk has {_amount(free)} "
            "free: choose fewer points or properties, or another disk",
        )


def check_path(store: str | os.PathLike[str], plan: Plan) -> Path:
    """The store's full path, after the checks that change nothing on disk."""
    if "://" in os.fspath(store) or not os.fspath(store):
        raise ValueError(f"a store is a folder on a local or shared disk, which {os.fspath(store)!r} is not")
    path = Path(store).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not path.exists():
        _check_chunks_fit(path, plan, math.prod(plan.shape), math.prod(plan.chunk_counts))
    elif not path.is_dir():
        raise FileExistsError(f"{path} is a file, and is left as it is: a grid is stored as a folder")
    else:
        _check_ours(path, plan)
    if (ending := Path(store).suffix).lower()[1:] in _OTHER_FORMATS.split():
        warnings.warn(
            f"{store} is a Zarr folder, not a {ending} file: end its name in .zarr, or for one file "
            "run frigax grid, without --scheduler, to a new name that ends in .csv, .parquet or .nc",
            stacklevel=3,
        )
    return path


@contextmanager
def claimed(path: Path, plan: Plan) -> Iterator[tuple[Writer, list[Position]]]:
    """Make the store, or take up the one that is there. Yield its writer and its unfinished chunks."""
    skeleton = store_format.skeleton(plan)
    with _explained(path):
        path.mkdir(exist_ok=True)
    with _locked(path):
        _check_ours(path, plan)
        shutil.rmtree(path / STAGING, ignore_errors=True)  # what a killed run left
        left, damaged = _unfinished(path, plan)
        if damaged := damaged + [key for key in skeleton if _is_damaged(path, key)]:
            more = f" and {len(damaged) - 1:,} more" if len(damaged) > 1 else ""
            warnings.warn(
                f"{path} has damaged files, which are written again: {damaged[0]}{more}", stacklevel=4
            )
        _check_chunks_fit(path, plan, sum(map(plan.states_at, left)), len(left))
        # The root comes first: it marks the folder as this plan's, and the rest can be added again.
        lacking = {
            key: skeleton[key] for key in (ROOT, *skeleton) if key in damaged or not (path / key).exists()
        }
        writer = Writer(path, path / STAGING / secrets.token_hex(8))
        try:
            if left or lacking:
                with _explained(path):
                    writer.staging.mkdir(parents=True)
                writer.publish(lacking)
            yield writer, left
        finally:
            shutil.rmtree(path / STAGING, ignore_errors=True)
