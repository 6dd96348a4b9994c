"""The files of a grid's Zarr store, as bytes. Zarr encodes them in memory, and `store` puts them on disk."""

import json
import warnings
from typing import Any

import frigax
from frigax.batch.plan import Plan, Position
from frigax.batch.variables import attributes, is_code, output_dtypes, parts_of
from frigax.files.extras import require

FORMAT = "frigax-grid"
VERSION = 1
ROOT = "zarr.json"
# What a code reads as in a chunk that is not there. Being the largest, it passes no test for success.
UNFINISHED = 127

Files = dict[str, bytes]


def variable_name(name: str) -> str:
    """A slash would make a folder, so `d(h)/d(T)|p` is stored as `dh_dT_at_p`."""
    phase = name[: name.find(".") + 1]
    return phase + "d{}_d{}_at_{}".format(*parts_of(name)) if "|" in name else name


def variables(plan: Plan) -> list[str]:
    """The data variables, with the status last."""
    return [variable_name(name) for name in (*plan.request.names, "status")]


def chunk_file(position: Position) -> str:
    return "c.{}.{}".format(*position)


def description(plan: Plan) -> dict[str, Any]:
    fluid, settings = plan.fluid, plan.settings()
    return {
        "format": FORMAT,
        "version": VERSION,
        "source": f"frigax {frigax.__version__}",
        "fluid": fluid.name,
        "model": fluid.model,
        "citation": fluid.citation,
        "uncertainty": fluid.uncertainty,
        "reference_state": fluid.reference,
        "settings": json.dumps(settings),  # text, since netCDF and others take no nested attributes
    }


def skeleton(plan: Plan) -> Files:
    """The metadata and the coordinates: a store in which every chunk is unfinished."""
    zarr = require("zarr", "grid")
    files: dict[str, Any] = {}
    root = zarr.create_group(files, zarr_format=3, attributes=description(plan))
    layout = {
        "compressors": [
            zarr.codecs.BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"),
            zarr.codecs.Crc32cCodec(),
        ],
        "chunk_key_encoding": {"name": "default", "separator": "."},
    }
    for name, axis in plan.axes.items():
        labels = {"attributes": attributes(name), "dimension_names": [name]}
        root.create_array(name, data=axis, chunks=axis.shape, fill_value=float("nan"), **labels, **layout)
    for name, dtype in zip((*plan.request.names, "status"), output_dtypes(plan.request), strict=True):
        meaning = attributes(name)
        if is_code(name):
            meaning["flag_values"].append(UNFINISHED)
            meaning["flag_meanings"] += " UNFINISHED"
        root.create_array(
            variable_name(name),
            shape=plan.shape,
            chunks=plan.chunks,
            dtype=dtype,
            fill_value=UNFINISHED if is_code(name) else float("nan"),
            attributes=meaning,
            dimension_names=list(plan.axes),
            **layout,
        )
    with warnings.catch_warnings():
        # Zarr warns that its specification lacks consolidated metadata, and xarray warns if it is missing.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(files)
    return {key: buffer.to_bytes() for key, buffer in files.items()}


def encode_chunk(metadata: bytes, values: Any) -> bytes:
    """The file of one chunk of the array with this metadata. Even a chunk of NaN has one."""
    zarr = require("zarr", "grid")
    files: dict[str, Any] = {}
    array = zarr.Array.from_dict(
        zarr.storage.StorePath(zarr.storage.MemoryStore(files)), json.loads(metadata)
    )
    array.with_config({"write_empty_chunks": True})[: values.shape[0], : values.shape[1]] = values
    return bytes(files[chunk_file((0, 0))].to_bytes())


def is_whole(key: str, content: bytes) -> bool:
    """Whether a file is as it was written: metadata is JSON, and a chunk ends with its CRC-32C."""
    if key.endswith(ROOT):
        try:
            return isinstance(json.loads(content), dict)
        except (ValueError, RecursionError):
            return False
    checksum = require("google_crc32c", "grid").value(content[:-4])
    return len(content) > 4 and checksum == int.from_bytes(content[-4:], "little")
