"""HDF5, format version 1: writing. The layout is public; docs/file-format.md describes it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np

from mrautograd_cli.analysis.limits import is_fixed_in_orientation, measure
from mrautograd_cli.formats import Progress, atomic, header
from mrautograd_cli.formats.stored import ShotTable
from mrautograd_cli.scan.model import Scan, Shot
from mrautograd_cli.solver.kinematics import edge_kspace

# Where each column of a ShotTable is kept, and its unit.
TABLE_DATASETS = {
    "length": ("length", None),
    "readout": ("readout", None),
    "k_start": ("k_start", "1/m"),
    "dwell": ("adc/dwell", "s"),
    "adc_start": ("adc/start", "s"),
    "adc_length": ("adc/length", None),
    "path_error": ("diagnostics/path_error", "1/m"),
}
_BLOCK_BYTES = 8_000_000
_TABLE_BYTES_PER_SHOT = 128
_METADATA_BYTES = 10_000

# A dataset with one row per shot: its unit, the shape of a row, and what makes a block of rows.
Streamed = tuple[str | None, tuple[int, ...], Callable[[slice], np.ndarray]]


def read(path: Path) -> Scan:
    from mrautograd_cli.formats import hdf5_reader

    return hdf5_reader.read(path)


def write(scan: Scan, path: Path, progress: Progress | None = None) -> None:
    """Every shot in full."""
    with _new_file(path, scan, "full") as file:
        table = _put_table(file, scan)
        _stream(file, len(scan), _full_datasets(scan, table.k_start), progress)


def write_compact(scan: Scan, path: Path, progress: Progress | None = None) -> None:
    """The distinct shapes, and each shot's rotation and offset."""
    shapes = _shapes_of(scan)
    with _new_file(path, scan, "compact") as file:
        _put(file, "shape_index", scan.shape_index.astype(np.int64))
        _put(file, "rotation", scan.rotation.astype(float))
        _put(file, "offset", scan.offset.astype(float), "1/m")
        group = file.create_group("shapes")
        _put_table(group, shapes)
        _stream(group, len(shapes), _shape_datasets(shapes), progress)
        _stream(file, len(scan), _weights(scan), None)


def expected_bytes(scan: Scan) -> int:
    row = _row_bytes(_full_datasets(scan, scan.offset)) + _TABLE_BYTES_PER_SHOT
    return _METADATA_BYTES + len(scan) * row


def expected_compact_bytes(scan: Scan) -> int:
    shape = _row_bytes(_shape_datasets(scan)) + _TABLE_BYTES_PER_SHOT
    placement = 8 * (1 + 9 + 3) + _row_bytes(_weights(scan))
    return _METADATA_BYTES + len(scan.shapes) * shape + len(scan) * placement


def _shapes_of(scan: Scan) -> Scan:
    return type(scan).of_shots(scan.shapes, hardware=scan.hardware, pns=scan.pns)


def _full_datasets(scan: Scan, k_start: np.ndarray) -> dict[str, Streamed]:
    longest, hardware = int(scan.length.max()), scan.hardware

    def kspace(shots: slice) -> np.ndarray:
        return edge_kspace(scan.gradients(shots), k_start[shots], hardware)

    def slew(shots: slice) -> np.ndarray:
        return _per_shape(scan, shots, lambda shape: shape.slew)

    return {
        **_samples(scan),
        "kspace": ("1/m", (longest + 1, 3), kspace),
        "slew": ("T/m/s", (longest + 1,), slew),
        "adc/kspace": ("1/m", (int(scan.adc_length.max()), 3), scan.adc_kspace),
        **_weights(scan),
    }


def _shape_datasets(shapes: Scan) -> dict[str, Streamed]:
    def k_end(rows: slice) -> np.ndarray:
        return np.array([shape.kspace[-1] for shape in shapes[rows]])

    return {**_samples(shapes), "k_end": ("1/m", (3,), k_end)}


def _samples(scan: Scan) -> dict[str, Streamed]:
    longest, pns, raster = int(scan.length.max()), scan.pns, scan.hardware.raster
    datasets: dict[str, Streamed] = {"gradient": ("T/m", (longest, 3), scan.gradients)}
    if pns:

        def stimulation(shots: slice) -> np.ndarray:
            if is_fixed_in_orientation(scan):
                return _padded(scan, [pns.stimulation(s.gradient, raster) for s in scan[shots]])
            return _per_shape(scan, shots, lambda shape: pns.stimulation(shape.gradient, raster))

        datasets["pns"] = ("threshold", (longest + 1,), stimulation)
    return datasets


def _weights(scan: Scan) -> dict[str, Streamed]:
    weights = scan.weights
    return (
        {} if weights is None else {"adc/weights": (None, weights.shape[1:], weights.__getitem__)}
    )


def _per_shape(scan: Scan, shots: slice, curve: Callable[[Shot], np.ndarray]) -> np.ndarray:
    """A curve on the raster edges that rotation does not change, for a block of shots."""
    indices = scan.shape_index[shots].tolist()
    curves = {index: curve(scan.shapes[index]) for index in set(indices)}
    return _padded(scan, [curves[index] for index in indices])


def _padded(scan: Scan, curves: list[np.ndarray]) -> np.ndarray:
    block = np.zeros((len(curves), scan.length.max() + 1))
    for row, curve in zip(block, curves, strict=True):
        row[: len(curve)] = curve
    return block


@contextmanager
def _new_file(path: Path, scan: Scan, layout: str) -> Iterator[h5py.File]:
    # HDF5 1.8 structures carry checksums, and every reader in use knows them.
    with atomic.replacing(path) as temporary, temporary.open("rb+") as stream:
        file = h5py.File(stream, "w", libver=("v108", "v108"))
        try:
            values = header.attributes(scan)
            units = ", ".join(
                f"{key} {unit}" for key, unit in header.UNITS.items() if key in values
            )
            file.attrs.update(values, layout=layout, attribute_units=units)
            yield file
        except BaseException:
            with suppress(Exception):  # on a full disk closing fails too, and hides the cause
                file.close()
            raise
        file.close()


def _put(group: h5py.Group, name: str, values: np.ndarray, unit: str | None = None) -> None:
    dataset = group.create_dataset(name, data=values, track_times=False)
    if unit:
        dataset.attrs["units"] = unit


def _put_table(group: h5py.Group, scan: Scan) -> ShotTable:
    table, peaks = ShotTable.of(scan), measure(scan)
    for column, (name, unit) in TABLE_DATASETS.items():
        _put(group, name, getattr(table, column), unit)
    diagnostics = group["diagnostics"]
    _put(diagnostics, "duration", table.length * scan.hardware.raster, "s")
    _put(diagnostics, "peak_gradient", peaks.gradient, "T/m")
    _put(diagnostics, "peak_slew", peaks.slew, "T/m/s")
    _put(diagnostics, "gradient_overshoot", np.maximum(peaks.gradient_share - 1, 0), "limit")
    _put(diagnostics, "slew_overshoot", np.maximum(peaks.slew_share - 1, 0), "limit")
    if scan.pns:
        _put(diagnostics, "peak_pns", peaks.pns, "threshold")
    return table


def _row_bytes(datasets: dict[str, Streamed]) -> int:
    return 8 * sum(int(np.prod(shape)) for _, shape, _ in datasets.values())


def _stream(
    group: h5py.Group, count: int, datasets: dict[str, Streamed], progress: Progress | None
) -> None:
    """Write block by block, so that memory does not grow with the scan."""
    targets = []
    for name, (unit, shape, block_of) in datasets.items():
        dataset = group.create_dataset(name, (count, *shape), "<f8", track_times=False)
        if unit:
            dataset.attrs["units"] = unit
        if dataset.size:
            targets.append((dataset, block_of))
    step = max(_BLOCK_BYTES // max(_row_bytes(datasets), 1), 1)
    for start in range(0, count, step):
        shots = slice(start, min(start + step, count))
        for dataset, block_of in targets:
            dataset[shots] = block_of(shots)
        if progress:
            progress(shots.stop, count)
