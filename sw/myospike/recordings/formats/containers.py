"""Getting the arrays out of .mat, .npy, .npz, HDF5 and JSON files. No pickle is ever loaded."""

import io
import json
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any

import numpy as np

from myospike.base.errors import MyospikeError
from myospike.base.text import decoded
from myospike.recordings.formats import limits, mat5
from myospike.recordings.tables.table import MAX_COLUMNS

JSON_LIMIT = 256 << 20  # as Python's objects, its numbers take ten times the room
_MAX_ARRAYS = 10_000
_HDF5 = b"\x89HDF"
_HDF5_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # those that come with h5py

_Found = Iterator[tuple[str, Any]]


class Cells(list[Any]):
    """MATLAB's cells, row by row. They may stand in a grid, as of classes by repetitions."""

    def __init__(self, cells: Iterable[Any], shape: tuple[int, ...] = ()) -> None:
        super().__init__(cells)
        self.shape = tuple(size for size in shape if size > 1) or (len(self),)


class Arrays(dict[str, Any]):
    """A file's arrays: each by its own name, or by its path if another has that name too.

    Cells that hold arrays of numbers, and do not make one matrix, stay ``Cells``.
    """

    def __init__(self, found: Iterable[tuple[str, Any]]) -> None:
        by_path = dict(found)
        self.unread = [path for path, value in by_path.items() if value is None]
        by_path = {path: value for path, value in by_path.items() if value is not None}
        counts = Counter(map(leaf, by_path))
        self.paths = {leaf(p) if counts[leaf(p)] == 1 else p: p for p in by_path}
        self.attributes: dict[str, Any] = {}  # HDF5's, by path
        super().__init__({key: by_path[path] for key, path in self.paths.items()})

    def size(self, key: str) -> int:
        """How many values an array has, or a list of cells in all."""
        return sum(map(np.size, self[key])) if isinstance(self[key], list) else np.size(self[key])

    def by_path(self) -> dict[str, Any]:
        """The arrays and the attributes, by their whole paths."""
        return {self.paths[key]: value for key, value in self.items()} | self.attributes


def leaf(path: str) -> str:
    """The last part of a path."""
    return path.rpartition("/")[2]


def parent(path: str) -> str:
    """All but the last part of a path."""
    return path.rpartition("/")[0]


def load(name: str, file: IO[bytes], suffix: str, encoding: str | None = None) -> Arrays:
    """Every plain array in a file, by name. One that has no name is called ``data``."""
    head, attributes = file.read(516), dict[str, Any]()
    file.seek(0)
    if _HDF5 in (head[:4], head[512:]):
        variables, attributes = _Hdf5(name, matlab=head.startswith(b"MATLAB")).read(file)
    elif suffix == ".mat":
        variables = _matlab(name, file)
    elif suffix == ".json":
        variables = _json(name, file, encoding)
    elif head.startswith((b"\x93NUMPY", b"PK")):
        variables = _numpy(name, file)
    else:
        raise MyospikeError(f"{name} is damaged: it does not start as a {suffix} file does.")
    found = [*islice(_flatten(name, "", variables, 0), _MAX_ARRAYS + 1)]
    limits.check_size(name, len(found), _MAX_ARRAYS, "variables")
    arrays = Arrays(found)
    arrays.attributes = attributes
    return arrays


def _numpy(name: str, file: IO[bytes]) -> Any:
    try:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        limits.check_size(name, sum(member.file_size for member in loaded.zip.infolist()))
        return dict(loaded)
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise MyospikeError(
            f"{name} holds Python objects, which are never loaded. Save plain arrays instead."
        ) from error


def _json(name: str, file: IO[bytes], encoding: str | None) -> Any:
    limits.check_size(name, file.seek(0, io.SEEK_END), JSON_LIMIT)
    file.seek(0)
    with suppress(RecursionError):
        return json.loads(decoded(file.read(), encoding))
    return limits.check_depth(name, limits.MAX_DEPTH + 1)


def _matlab(name: str, file: IO[bytes]) -> Any:
    from scipy.io import loadmat

    mat5.check(name, content := file.read())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its objects, which are told of as unread
        variables = loadmat(io.BytesIO(content))
    return {key: _plain(value) for key, value in variables.items() if key[:2] != "__"}


def _plain(value: Any) -> Any:
    """A struct as a dict, and cells or an array of structs as a list."""
    if type(value) is not np.ndarray:  # a sparse matrix, a function or an object
        return None
    if value.dtype.names:
        structs = [{key: _plain(one[key]) for key in value.dtype.names} for one in value.flat]
        return structs[0] if len(structs) == 1 else structs
    return Cells(map(_plain, value.flat), value.shape) if value.dtype == object else value


def _inside(path: str, key: str) -> str:
    return f"{path}/{key}" if path else key


def _flatten(name: str, path: str, value: Any, depth: int) -> _Found:
    """The arrays in nested dicts and lists. Records give an array for each of their fields."""
    limits.check_depth(name, depth)
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
        fields = dict.fromkeys(key for one in value for key in one)
        limits.check_size(name, len(fields), MAX_COLUMNS, "fields in its records")
        value = {key: [one.get(key) for one in value] for key in fields}
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(name, _inside(path, key), inner, depth + 1)
    elif (array := _array(value)) is not None or not isinstance(value, list):
        yield path or "data", array
    else:
        for number, inner in enumerate(value, 1):
            if isinstance(inner, dict | list | np.ndarray):
                yield from _flatten(name, f"{path or 'data'}{number}", inner, depth + 1)


def _array(value: Any) -> Any:
    """One array, or a list of arrays of numbers, or None if the value is neither."""
    if not isinstance(value, list):
        return None if (array := np.asarray(value)).dtype == object else array
    if not any(isinstance(cell, np.ndarray) for cell in value):  # JSON's lists
        with suppress(ValueError, TypeError, OverflowError):
            array = np.array(value)
            if array.dtype == object:  # a null is a gap
                words = any(isinstance(cell, str) for cell in value)
                array = np.array([c or "" for c in value], str) if words else array.astype(float)
            return array
    try:
        cells = Cells(map(np.asarray, value), getattr(value, "shape", ()))
    except ValueError:  # they are ragged in turn
        return None
    if any(cell.dtype == object for cell in cells):
        return None
    if all(cell.size == 1 or (cell.dtype.kind == "U" and not cell.size) for cell in cells):
        return np.array([cell.item() if cell.size else "" for cell in cells])
    if not all(cell.dtype.kind in "biuf" and cell.ndim in (1, 2) for cell in cells):
        return None
    vectors = all(cell.size == cells[0].size == max(cell.shape) for cell in cells)
    return np.column_stack([*map(np.ravel, cells)]) if vectors and not cells.shape[1:] else cells


class _Hdf5:
    """Reads one file, and counts its bytes on the way, since references can repeat an array."""

    def __init__(self, name: str, *, matlab: bool) -> None:
        self.name, self.matlab, self.size = name, matlab, 0

    def read(self, file: IO[bytes]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its data sets and its attributes, by their paths."""
        import h5py

        attributes = {}
        with h5py.File(file, "r") as root:
            items: list[tuple[str, Any]] = [("", root)]
            root.visititems(lambda path, item: items.append((path, item)))
            # MATLAB keeps its cells' contents under #refs#, and PyTables its indexes under _i_.
            items = [(p, i) for p, i in items if not p.startswith("#") and "/_i_" not in f"/{p}"]
            sets = [(path, item) for path, item in items if isinstance(item, h5py.Dataset)]
            limits.check_size(self.name, sum(dataset.nbytes for _, dataset in sets))
            for path, item in items:
                for key in item.attrs:
                    with suppress(OSError, TypeError):  # a type that numpy does not have
                        attributes[_inside(path, key)] = np.asarray(item.attrs[key])
            return {path: self._value(dataset, 0) for path, dataset in sets}, attributes

    def _value(self, item: Any, depth: int) -> Any:
        import h5py

        self.size += getattr(item, "nbytes", 0) + 4096
        limits.check_size(self.name, self.size)
        limits.check_depth(self.name, depth)
        if isinstance(item, h5py.Group):
            own = [k for k in item if isinstance(item.get(k, getlink=True), h5py.HardLink)]
            return {key: self._value(item[key], depth + 1) for key in own}
        self._check_storage(item)
        if item.shape is None or item.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if h5py.check_string_dtype(item.dtype):
            return np.asarray(item.asstr("utf-8", "replace")[()], str)
        if h5py.check_ref_dtype(item.dtype) and self.matlab:
            return Cells((self._value(item.file[c], depth + 1) for c in np.ravel(item)), item.shape)
        if item.dtype.kind not in "biuf" and not item.dtype.names:
            return None
        array = np.asarray(item).T if self.matlab else np.asarray(item)
        kind = item.attrs.get("MATLAB_class", b"char" if depth else b"")
        if self.matlab and array.dtype == np.uint16 and kind in (b"char", "char"):
            rows = array.reshape(1, -1) if 1 in array.shape else np.atleast_2d(array)
            return np.array(["".join(map(chr, row)) for row in rows])
        return array

    def _check_storage(self, dataset: Any) -> None:
        import h5py

        path = dataset.name.lstrip("/")
        if dataset.external or dataset.is_virtual:
            raise MyospikeError(f"{self.name} keeps {path} in another file. Save it in this one.")
        settings = dataset.id.get_create_plist()
        for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
            if code not in _HDF5_FILTERS and not h5py.h5z.filter_avail(code):
                raise MyospikeError(
                    f"{self.name} has {path} compressed in a way that needs a plug-in. "
                    "Save it with zlib (gzip), or with no compression."
                )
