"""A file geodatabase on this machine, zipped or unpacked, read through GDAL a few columns at a time."""

import importlib.util
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from wearsim.support.arrays import Ints
from wearsim.support.errors import InputError, listing, refusal

SHAPE = "shape"  # the column of geometries, as well-known binary
ROWS_AT_ONCE = 500_000  # 150 MB of a customer's monthly figures
_CATALOGUE = "a00000001.gdbtable"  # lists the tables; every geodatabase has it
_DOWNLOAD = "Download the file again, or unzip it and name its .gdb folder."
_NAME_IT = "Name the .gdb.zip file as ANEEL publishes it, or the .gdb folder in it."
_ENTRIES_SEARCHED = 1_000

Filter = tuple[str, Collection[str]]  # a column, and the values to keep


class Geodatabase:
    """Layers and columns go by their names in capitals, however the file spells them."""

    def __init__(self, source: Path) -> None:
        if importlib.util.find_spec("pyogrio") is None:
            cure = 'Install it with: pip install "wearsim[bdgd]"'
            raise refusal("", "", "importing a BDGD file needs pyogrio", cure)
        import pyogrio

        self.source, self._gdal = source, pyogrio
        if not source.exists():
            cure = "Name a file or a folder on this machine: nothing is fetched from a network."
            raise refusal(source, "", "there is no such file", cure)
        self._zipped_folder = None if source.is_dir() else _folder_in_zip(source)
        self._address = self._local_address()
        with self._reading(""):
            names = pyogrio.list_layers(self._address)[:, 0]
            _, numbers, _, (tables,) = pyogrio.raw.read(
                self._address, layer="GDB_SystemCatalog", columns=["Name"], return_fids=True
            )
        self.layers: dict[str, str] = {name.upper(): name for name in names}
        self._stems = {name.upper(): f"a{number:08x}" for name, number in zip(tables, numbers, strict=True)}
        self._fields: dict[str, dict[str, tuple[str, str]]] = {}

    def _local_address(self) -> str:
        """Always a folder named .gdb: some other formats that GDAL knows can point to a network."""
        if self._zipped_folder is not None:
            return f"/vsizip/{{{self.source.resolve().as_posix()}}}/{self._zipped_folder}"
        folder = _unpacked_folder(self.source)
        if self._gdal.util.vsi_path(str(folder)) != str(folder):
            problem = "GDAL takes a character of this path (one of ! # ; ?) for part of an address"
            raise refusal(folder, "", problem, "Rename the folder, or name the zipped file.")
        return str(folder)

    def columns(self, layer: str) -> Collection[str]:
        return self._fields_of(layer).keys()

    def read(
        self, layer: str, columns: Sequence[str], only: Filter | None = None, *, shapes: bool = False
    ) -> pd.DataFrame:
        """Those of the columns that the layer has, for the rows that pass the filter."""
        if only is None:
            return self._read(layer, columns, read_geometry=shapes)
        where = _condition(*self._fields_of(layer)[only[0]], only[1])
        return self._read(layer, [*columns, only[0]], read_geometry=shapes, where=where)

    def scan(self, layer: str, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """A few columns of all the rows, in parts, indexed by the rows' numbers."""
        for start in count(0, most := 4 * ROWS_AT_ONCE):
            part = self._read(layer, columns, read_geometry=False, skip_features=start, max_features=most)
            yield part
            if len(part) < most:
                return

    def read_rows(self, layer: str, columns: Sequence[str], rows: Ints) -> Iterator[pd.DataFrame]:
        """The rows with these rising numbers, in parts."""
        for start in range(0, len(rows), ROWS_AT_ONCE):
            yield self._read(layer, columns, read_geometry=False, fids=rows[start : start + ROWS_AT_ONCE])

    def _read(self, layer: str, columns: Sequence[str], **options: Any) -> pd.DataFrame:
        fields = self._fields_of(layer)
        spelt = [fields[name][0] for name in dict.fromkeys(columns) if name in fields]
        with self._reading(layer):
            about, numbers, geometries, values = self._gdal.raw.read(
                self._address,
                layer=self.layers[layer],
                columns=spelt,
                force_2d=True,
                return_fids=True,
                **options,
            )
        table = pd.DataFrame(dict(zip(map(str.upper, about["fields"]), values, strict=True)), numbers)
        return table.assign(**{SHAPE: geometries}) if options["read_geometry"] else table

    def _fields_of(self, layer: str) -> dict[str, tuple[str, str]]:
        """By name in capitals: the file's spelling, and the type."""
        if layer not in self._fields:
            self._check_sums(layer)
            with self._reading(layer):
                about = self._gdal.read_info(self._address, layer=self.layers[layer])
            pairs = zip(about["fields"], about["dtypes"], strict=True)
            self._fields[layer] = {name.upper(): (name, kind) for name, kind in pairs}
        return self._fields[layer]

    def _check_sums(self, layer: str) -> None:
        """GDAL skips about in a zipped table, and so would take damaged bytes for data."""
        if self._zipped_folder is None:
            return
        with _unzipping(self.source, f"layer {layer}") as archive:
            for suffix in (".gdbtable", ".gdbtablx"):
                member = PurePosixPath(self._zipped_folder, self._stems[layer] + suffix)
                with archive.open(str(member)) as file:
                    while file.read(2**24):
                        pass

    @contextmanager
    def _reading(self, layer: str) -> Iterator[None]:
        errors = self._gdal.errors
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # on heights and measures
                yield
        except (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError) as error:
            raise _damaged(self.source, layer and f"layer {layer}", error) from None


def _condition(column: str, kind: str, values: Collection[str]) -> str:
    if kind == "object":
        terms = ["'" + value.replace("'", "''") + "'" for value in values]
    else:
        terms = [value for value in values if value.isdecimal()]
    return f'"{column}" IN ({", ".join(terms)})' if terms else "FID < 0"


def _damaged(source: Path, place: str, error: Exception) -> InputError:
    return refusal(source, place, f"the geodatabase is damaged ({str(error).rstrip('.')})", _DOWNLOAD)


@contextmanager
def _unzipping(source: Path, place: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(source) as archive:
            yield archive
    except NotImplementedError:
        if not place:  # a table in Deflate64, as Windows packs large ones, is left to GDAL
            raise refusal(source, "", "this kind of zip file cannot be read", _DOWNLOAD) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError) as error:
        raise refusal(source, place, f"the zip file is damaged or cut short ({error})", _DOWNLOAD) from None
    except OSError as error:
        raise refusal(source, place, f"the file cannot be read ({error.strerror})", _DOWNLOAD) from None


def _folder_in_zip(source: Path) -> str:
    if not source.is_file() or (source.suffix.lower() != ".zip" and not zipfile.is_zipfile(source)):
        raise refusal(source, "", "this is not a geodatabase", _NAME_IT)
    with _unzipping(source, "") as archive:
        paths = map(PurePosixPath, archive.namelist())
        folders = [str(path.parent) for path in paths if path.name == _CATALOGUE]
    return _only_one(source, folders)


def _unpacked_folder(source: Path) -> Path:
    """The folder itself, or the one in it, as unzipping leaves it."""
    folder = source.resolve()
    inner = (path.parent for path in islice(folder.glob(f"*/{_CATALOGUE}"), _ENTRIES_SEARCHED))
    found = [folder] if (folder / _CATALOGUE).is_file() else sorted(inner)
    return Path(_only_one(source, list(map(str, found))))


def _only_one(source: Path, folders: list[str]) -> str:
    if not folders:
        raise refusal(source, "", "there is no geodatabase in it", _NAME_IT)
    if len(folders) > 1:
        names = listing(Path(folder).name for folder in folders)
        raise refusal(source, "", f"it holds several geodatabases: {names}", "Name the .gdb folder of one.")
    if not folders[0].lower().endswith(".gdb"):
        cure = "Put its files in a folder whose name ends in .gdb, and name that."
        raise refusal(source, "", "the geodatabase is not in a folder named .gdb", cure)
    return folders[0]
