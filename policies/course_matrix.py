"""The matrix of the course ELE088: a row per solution, a column per asset, actions numbered from 1.

It has no header. An asset that decides in each period has a column for each, side by side.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wearsim.policies.policy import PLANNED, Policy, planned
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables.delimited import text_sheets
from wearsim.scenarios.tables.sheet import Rows, cell_text, trimmed
from wearsim.scenarios.tables.workbook import workbook_sheets
from wearsim.support import limits
from wearsim.support.arrays import Bools
from wearsim.support.errors import Faults, refusal
from wearsim.support.reading import decode, is_workbook, read_bytes

MOST_ROWS = 10_000


def decisions(study: Study) -> Bools:
    """[asset, period]: where a plan holds a decision."""
    once = np.array([kind.decides_once for kind in study.types])[study.assets.type_index]
    return np.asarray(~once[:, None] | (np.arange(study.horizon) == 0))


def matrix_csv(study: Study, policies: Sequence[Policy]) -> str | None:
    """None if any asset reacts to readings, which no matrix can hold."""
    if any((policy.reaction_of != PLANNED).any() for policy in policies):
        return None
    decided = decisions(study)
    return "".join(",".join(map(str, (policy.plan[decided] + 1).tolist())) + "\n" for policy in policies)


def read_matrix(study: Study, path: Path) -> dict[int, Policy]:
    """By the number of its row in the file: each solution."""
    decided, faults = decisions(study), Faults()
    asset_of = np.nonzero(decided)[0]
    most = np.array([len(kind.actions) for kind in study.types])[study.assets.type_index[asset_of]]
    rows, policies = _filled_rows(path), {}
    for number, cells in rows.items():
        if len(cells) != len(asset_of):
            faults.add(path, f"row {number}", f"it has {len(cells):,} cells", _width_cure(study, len(rows)))
            continue
        actions = np.array([_whole_number(cell) for cell in cells])
        for column in np.flatnonzero((actions < 1) | (actions > most))[:1]:
            place = f"row {number}, column {column + 1}"
            asset, text = study.assets.ids[asset_of[column]], cell_text(cells[column])[:40]
            problem = f"asset '{asset}' has no action '{text}'"
            faults.add(
                path, place, problem, f"Give a number from 1 to {most[column]}; the file has no header."
            )
        plan = np.zeros(decided.shape, dtype=np.int16)
        plan[decided] = actions - 1
        policies[number] = planned(f"row {number}", np.where(decided, plan, plan[:, :1]))
    faults.raise_any()
    return policies


def _filled_rows(path: Path) -> dict[int, list[Any]]:
    rows = {}
    for number, row in enumerate(_cells(path), start=1):
        cells = trimmed(row)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows[number] = cells
    if not rows:
        raise refusal(path, "", "the file has no solution", "Give a row of action numbers for each.")
    if len(rows) > MOST_ROWS:
        raise refusal(path, "", f"it has {len(rows):,} rows", f"Give at most {MOST_ROWS:,}.")
    return rows


def _cells(path: Path) -> Rows:
    """Of the first sheet, or under the separator that gives most columns. MATLAB may use spaces."""
    content, file = read_bytes(path, limits.TABLE_BYTES), str(path)
    if is_workbook(content):
        return next((sheet.rows() for sheet in workbook_sheets(content, file) if sheet.head), [])
    text = decode(content, file)
    sheet = max(text_sheets(text, file), key=lambda each: max(map(len, each.head), default=0))
    return sheet.rows() if sheet.separator in text else [line.split() for line in text.splitlines()]


def _whole_number(cell: Any) -> int:
    """0, which is no action's number, for any other cell."""
    try:
        value = float(cell)
    except (TypeError, ValueError):
        return 0
    return int(value) if value.is_integer() and 0 < value <= limits.ACTIONS else 0


def _width_cure(study: Study, rows: int) -> str:
    width = int(decisions(study).sum())
    each = "asset" if width == len(study.assets) else "decision of each asset"
    turned = " The matrix seems to be transposed." if rows == width else ""
    return f"Give {width:,}: one for each {each}, in the order of the study.{turned}"
