"""Files of named arrays: .mat of any version, .npy, .npz and HDF5. No pickle is ever loaded."""

import warnings
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from myospike.arithmetic import MAX_CHANNELS
from myospike.errors import MyospikeError
from myospike.recordings.options import ReadOptions
from myospike.recordings.recording import FILE_LIMIT, numbered
from myospike.recordings.table import MAX_COLUMNS, Column, Table

SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf")
_RATES = ("rate", "rate_hz", "fs", "frequency", "sample_rate", "sampling_rate", "srate")
_SIGNALS = ("emg", "signal", "semg", "data", "samples", "x")
_PLURALS = {"labels": "label", "repetitions": "repetition", "targets": "target"}
_HDF5 = b"\x89HDF"


def load(name: str, file: IO[bytes], suffix: str) -> dict[str, Any]:
    """Every plain array in a file, by name. A .npy file's one array is called ``data``."""
    head = file.read(516)
    file.seek(0)
    if _HDF5 in (head[:4], head[512:]):
        return _hdf5(name, file, matlab=head.startswith(b"MATLAB"))
    if suffix == ".mat":
        return _matlab(name, file)
    if not head.startswith((b"\x93NUMPY", b"PK")):
        raise MyospikeError(f"{name} is damaged: it does not start as a {suffix} file does.")
    try:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return dict(_fields(loaded))
        _check_size(name, sum(member.file_size for member in loaded.zip.infolist()))
        return dict(loaded)
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise MyospikeError(
            f"{name} holds Python objects, which are never loaded. Save plain arrays instead."
        ) from error


def _check_size(name: str, size: int) -> None:
    if size > FILE_LIMIT:
        raise MyospikeError(f"{name} unpacks to {size:,} bytes; the limit is {FILE_LIMIT:,}.")


def _fields(array: Any) -> Iterator[tuple[str, Any]]:
    for field in array.dtype.names or ():
        yield field, array[field]
    if not array.dtype.names:
        yield "data", array


def _matlab(name: str, file: IO[bytes]) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about leftover variables that we do not read
        try:
            shapes = [shape for _, shape, _ in whosmat(file)]
        except TypeError:  # it cannot list MATLAB's own objects
            shapes = []
        _check_size(name, sum(int(np.prod(shape, dtype=object)) for shape in shapes))
        file.seek(0)
        variables = loadmat(file)
    found = {}
    pending = [(key, value) for key, value in variables.items() if not key.startswith("__")]
    for key, value in pending:
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names:
            if value.size == 1:
                pending += [(field, value[field].item()) for field in value.dtype.names]
        elif value.dtype != object:
            found[key] = value
        elif all(np.asarray(cell).dtype.kind == "U" and np.size(cell) == 1 for cell in value.flat):
            found[key] = np.array([np.ravel(cell)[0] for cell in value.flat])
    return found


def _hdf5(name: str, file: IO[bytes], *, matlab: bool) -> dict[str, Any]:
    import h5py

    found: dict[str, Any] = {}
    with h5py.File(file, "r") as root:
        items: list[tuple[str, Any]] = [("", root)]
        root.visititems(lambda path, item: items.append((path, item)))
        sets = [(p, i) for p, i in items if isinstance(i, h5py.Dataset) and not p.startswith("#")]
        _check_size(name, sum(dataset.nbytes for _, dataset in sets))
        for _, item in items:
            found |= {
                key: np.asarray(item.attrs[key]) for key in item.attrs if key.lower() in _RATES
            }
        leaves = [path.rsplit("/", 1)[-1] for path, _ in sets]
        for (path, dataset), leaf in zip(sets, leaves, strict=True):
            if dataset.external or dataset.is_virtual:
                raise MyospikeError(f"{name} keeps {path} in another file. Save it in this one.")
            key = leaf if leaves.count(leaf) == 1 else path
            if h5py.check_string_dtype(dataset.dtype):
                found[key] = np.asarray(dataset.asstr()[()], str)
            elif h5py.check_ref_dtype(dataset.dtype) and matlab:  # a cell array of words
                codes = [np.ravel(root[cell]) for cell in np.ravel(dataset)]
                if all(code.dtype == np.uint16 for code in codes):
                    found[key] = np.array(["".join(map(chr, code)) for code in codes])
            elif dataset.dtype.names:
                found |= dict(_fields(dataset[()]))
            elif dataset.dtype.kind in "biuf":
                found[key] = np.asarray(dataset).T if matlab else np.asarray(dataset)
    return found


def to_table(name: str, variables: Mapping[str, Any], options: ReadOptions) -> Table:
    """Lays the variables that are as long as the signal side by side."""
    rates = [v for key, v in variables.items() if key.lower() in _RATES and np.size(v) == 1]
    rate_hz = float(np.ravel(rates[0])[0]) if rates else None
    tables = {key: v for key, v in variables.items() if np.ndim(v) in (1, 2) and np.size(v) > 1}
    if not tables:
        shapes = ", ".join(f"{key} {np.shape(value)}" for key, value in variables.items())
        raise MyospikeError(f"{name} holds no array of samples by channels, only: {shapes}.")
    signal = _signal(name, tables, options)
    length = max(np.shape(tables[signal] if signal else max(tables.values(), key=np.size)))
    bare = list(variables) == ["data"]
    widest = MAX_COLUMNS if bare else MAX_CHANNELS
    if signal and tables[signal].ndim == 2 and tables[signal].shape[1] <= widest:
        length = len(tables[signal])  # it can be read as documented: a row a sample
    arrays = []
    headings: list[str] = []
    channels: tuple[str, ...] = ()
    for key, value in tables.items():
        title = _PLURALS.get(key.lower(), key)
        if length not in value.shape:
            if title.lower() in ("label", "repetition", "target", "time"):
                raise MyospikeError(
                    f"{name}: `{key}` has {max(value.shape):,} rows, but the signal has {length:,}."
                )
            continue
        matrix = (value if len(value) == length else value.T).reshape(length, -1)
        if matrix.shape[1] > MAX_COLUMNS:
            raise MyospikeError(f"{name}: `{key}` has more than {MAX_COLUMNS:,} columns.")
        names = numbered(title, matrix.shape[1]) if matrix.shape[1] > 1 else (title,)
        arrays += list(matrix.T)
        headings += names
        channels = names if key == signal else channels
    if bare:
        return Table.of_arrays(name, arrays, None)
    other = f"not in the signal's array `{signal}`" if signal else ""
    columns = (
        Column.of(title, array, left_out="" if title in channels else other)
        for title, array in zip(headings, arrays, strict=True)
    )
    return Table(name, tuple(columns), rate_hz)


def _signal(name: str, tables: Mapping[str, Any], options: ReadOptions) -> str | None:
    """The variable that holds the channels, or None if each channel has its own."""
    lowered = {key.lower(): key for key in tables}
    stems = [choice.lower().rstrip("0123456789") for choice in options.channels]
    for candidate in (*stems, *_SIGNALS):
        if candidate in lowered:
            return lowered[candidate]
    wide = [key for key, v in tables.items() if v.ndim == 2 and min(v.shape) > 1]
    wide = [key for key in wide if key.lower().rstrip("s") not in ("target", "force", "angle")]
    if len(wide) > 1:
        raise MyospikeError(
            f"{name} has several arrays that could be the signal: {', '.join(wide)}. "
            "Choose one with --channels."
        )
    return wide[0] if wide else None
