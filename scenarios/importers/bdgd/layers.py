"""The layers of a BDGD that a study needs, under today's names whatever the file's year."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearsim.scenarios.importers.bdgd.geodatabase import SHAPE, Filter, Geodatabase
from wearsim.scenarios.importers.bdgd.geometry import ENDS, ends_of
from wearsim.scenarios.importers.bdgd.notes import Notes
from wearsim.support.errors import Faults, listing


class Layer(NamedTuple):
    holds: str
    needs: tuple[str, ...]
    uses: tuple[str, ...] = ()
    is_optional: bool = False


_LINK = ("COD_ID", "CTMT", "PAC_1", "PAC_2")
LAYERS = {
    "CTMT": Layer("feeders", ("COD_ID", "PAC_INI"), ("NOME", "SUB")),
    "CONJ": Layer("names of the areas", ("COD_ID",), ("NOME",), is_optional=True),
    "SSDMT": Layer("medium-voltage segments", (*_LINK, "COMP"), ("CONJ",)),
    "UNSEMT": Layer("switches and fuses", (*_LINK, "TIP_UNID", "P_N_OPE"), ("CONJ", "CAP_ELO", "SIT_ATIV")),
    "UNREMT": Layer("voltage regulators", _LINK, ("CONJ", "SIT_ATIV"), is_optional=True),
    "UNTRMT": Layer("transformers", _LINK, ("CONJ", "CAP_ELO", "POS", "SIT_ATIV")),
    "UCBT_tab": Layer("low-voltage customers", ("UNI_TR_MT", "CTMT", "CONJ"), ("SIT_ATIV",)),
    "UCMT_tab": Layer("medium-voltage customers", ("PAC", "CTMT", "CONJ"), ("SIT_ATIV",), is_optional=True),
}
_CUSTOMERS = ("UCBT_tab", "UCMT_tab")
_OLDER_LAYERS = {"UNTRMT": "UNTRD", "UCBT_tab": "UCBT", "UCMT_tab": "UCMT"}
_OLDER_COLUMNS = {"UNI_TR_MT": "UNI_TR_D", "PAC_INI": "PAC", "NOME": "NOM"}
_YEARLY = ("ENE", "FIC", "DIC")  # each in twelve columns, or in one in older files
_IN_SERVICE = "AT"


class Layers:
    """Tables come with codes as text, numbers as floats, and only the rows that are in service."""

    def __init__(self, source: Path, notes: Notes) -> None:
        self._file, self._notes, faults = Geodatabase(source), notes, Faults()
        self._names: dict[str, str] = {}
        self._directories: dict[str, pd.DataFrame] = {}
        for name, layer in LAYERS.items():
            spellings = (name.upper(), _OLDER_LAYERS.get(name))
            if found := next((each for each in spellings if each in self._file.layers), None):
                self._names[name] = found
                for column in (each for each in layer.needs if not self._spelling(name, each)):
                    cure = "Import the file as ANEEL publishes it, with all its columns."
                    faults.add(source, f"layer {found}", f"the column {column} is missing", cure)
            elif layer.is_optional:
                notes.leave_out(f"The {layer.holds}: the file has no layer {name}.")
            else:
                cure = f"Import the whole BDGD. This file has {listing(self._file.layers) or 'no layers'}."
                faults.add(source, "", f"the layer {name}, of {layer.holds}, is missing", cure)
        faults.raise_any()

    def table(self, name: str) -> pd.DataFrame:
        """The whole of a small layer."""
        return self._tidy(name, self._read(name, None, shapes=False))

    def equipment(self, name: str, feeders: Collection[str] | None) -> pd.DataFrame:
        """That of some feeders or of all, with the coordinates of both ends."""
        found = self._read(name, None if feeders is None else ("CTMT", feeders), shapes=True)
        table = self._tidy(name, found)
        table[ENDS] = ends_of(found[SHAPE].tolist())
        table["COMP"] = _amounts(found, ["COMP"])
        kept = _in_service(table)
        self._note_idle(name, len(table) - len(kept))
        return kept

    def customers(self, name: str, feeders: Collection[str] | None) -> Iterator[pd.DataFrame]:
        """In parts, with the year's `ENE`, `FIC` and `DIC`."""
        if name not in self._names:
            return
        parts = {figure: self._parts_of_year(name, figure) for figure in _YEARLY}
        if lacking := [figure for figure, columns in parts.items() if not columns]:
            self._notes.leave_out(
                f"The {listing(lacking)} of {LAYERS[name].holds}: {name} has no such columns."
            )
        columns = [*self._spellings(name), *(column for each in parts.values() for column in each)]
        listed = self._directory(name)
        listed = listed if feeders is None else listed[listed["CTMT"].isin(list(feeders))]
        rows = _in_service(listed).index.to_numpy(np.int64)
        self._note_idle(name, len(listed) - len(rows))
        for found in self._file.read_rows(self._names[name], columns, rows):
            sums = {figure: _amounts(found, each) for figure, each in parts.items()}
            yield self._tidy(name, found).assign(**sums)

    def feeders_and_areas(self) -> pd.DataFrame:
        """The distinct pairs of `CTMT` and `CONJ` that have customers."""
        listed = (_in_service(self._directory(name)) for name in _CUSTOMERS if name in self._names)
        return pd.concat(each[["CTMT", "CONJ"]].drop_duplicates() for each in listed)

    def _directory(self, name: str) -> pd.DataFrame:
        """Each customer's feeder, area and state, by row. One pass over the largest layers serves for all."""
        if name not in self._directories:
            columns = ["CTMT", "CONJ", "SIT_ATIV"]
            parts = self._file.scan(self._names[name], columns)
            self._directories[name] = pd.concat(self._tidy(name, part)[columns] for part in parts)
        return self._directories[name]

    def _read(self, name: str, only: Filter | None, *, shapes: bool) -> pd.DataFrame:
        if name not in self._names:
            return pd.DataFrame({SHAPE: []})
        return self._file.read(self._names[name], self._spellings(name), only, shapes=shapes)

    def _tidy(self, name: str, found: pd.DataFrame) -> pd.DataFrame:
        """The columns of codes. One that the file lacks is empty."""
        blank = pd.Series("", found.index, dtype=object)
        names = (column for column in LAYERS[name].needs + LAYERS[name].uses if column != "COMP")
        cells = {column: found.get(self._spelling(name, column), blank) for column in names}
        return pd.DataFrame(
            {column: _codes(each) for column, each in cells.items()}, found.index, dtype=object
        )

    def _spelling(self, name: str, column: str) -> str:
        present = self._file.columns(self._names[name]) if name in self._names else ()
        return next((each for each in (column, _OLDER_COLUMNS.get(column, "")) if each in present), "")

    def _spellings(self, name: str) -> list[str]:
        return [self._spelling(name, column) for column in LAYERS[name].needs + LAYERS[name].uses]

    def _parts_of_year(self, name: str, figure: str) -> list[str]:
        present = self._file.columns(self._names[name])
        months = [column for month in range(1, 13) if (column := f"{figure}_{month:02}") in present]
        return months or [figure] * (figure in present)

    def _note_idle(self, name: str, count: int) -> None:
        if count:
            self._notes.leave_out(f"Rows of {name} that are not in service (SIT_ATIV): {count:,}.")


def _in_service(table: pd.DataFrame) -> pd.DataFrame:
    """All of it, where the file does not tell."""
    is_told = "SIT_ATIV" in table and (table["SIT_ATIV"] != "").any()
    return table[table["SIT_ATIV"] == _IN_SERVICE] if is_told else table


def _codes(cells: "pd.Series[str]") -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """As text. Some files hold the code 22 as a number, and an empty cell as a blank."""
    which, distinct = pd.factorize(cells)
    texts = [f"{code:.0f}" if isinstance(code, float) else str(code).strip() for code in distinct.tolist()]
    return np.array([*texts, ""], dtype=object)[which]


def _amounts(table: pd.DataFrame, columns: Sequence[str]) -> np.ndarray[tuple[int], np.dtype[np.float64]]:
    """The sum of those columns that are there. A cell that is empty or negative counts for nothing."""
    total = np.zeros(len(table))
    for column in (table[name] for name in columns if name in table):
        if not pd.api.types.is_numeric_dtype(column):
            column = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
        total += np.nan_to_num(column.to_numpy(float), posinf=0).clip(min=0)
    return total
