"""How long tables take to read, and oversized files to be refused."""

import multiprocessing
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from benchmarks.timing import best_of, met, print_table
from wearsim.api.arguments import load_study
from wearsim.api.fit_life import fit_life
from wearsim.api.fit_weibull import fit_weibull
from wearsim.policies.plan_table import read_plan
from wearsim.support import limits
from wearsim.support.errors import InputError, InputWarning

Rows = list[list[Any]]

SMALL, LARGE = 10_000, 100_000
TARGET_SECONDS, TARGET_GROWTH, TARGET_REFUSAL = 2.0, 15.0, 1.0
ORDERS, TARGET_ORDERS, TARGET_GB = 1_000_000, 20.0, 2.0
CLOSE = date(2025, 12, 31)
PUMP = {"model": "weibull", "scale": 9, "shape": 2, "actions": [{"name": "none"}, {"name": "renew"}]}


def assets(count: int) -> Rows:
    numbers = np.random.default_rng(0).uniform(0, [30, 90_000], (count, 2)).round(2).tolist()
    rows = ([f"P{index:06}", "pump", *pair, "São Luís"] for index, pair in enumerate(numbers))
    return [["id", "type", "age", "failure_cost", "site"], *rows]


def records(count: int) -> Rows:
    rng = np.random.default_rng(0)
    life, watched = 3000 * rng.weibull(2, count) + 1, rng.uniform(1, 6000, count)
    return [
        ["hours", "event"],
        *map(list, zip(np.minimum(life, watched).tolist(), life < watched, strict=True)),
    ]


def dated_records(count: int) -> Rows:
    rows = [["tag", "installed", "failure date"]]
    for index, (age, failed) in enumerate(records(count)[1:]):
        end = CLOSE - timedelta(index % 999 * int(failed))
        rows.append(
            [f"P{index}", f"{end - timedelta(int(age)):%d/%m/%Y}", f"{end:%d/%m/%Y}" if failed else ""]
        )
    return rows


def write_orders(folder: Path, count: int) -> None:
    """A log in which each of four parts of an asset is replaced five times, and the assets' register."""
    rng, assets = np.random.default_rng(0), count // 20
    lives = 3 * rng.weibull(2, (assets, 4, 5))
    seconds = (np.minimum(lives, 4) * 365 * 86400).astype(int).cumsum(axis=2) + 1
    installed = np.datetime64(CLOSE, "s") - seconds.max(axis=(1, 2))
    times = (installed[:, None, None] + seconds).ravel().astype(str).tolist()
    kinds, costs = (
        np.where(lives < 4, "CM", "PM").ravel().tolist(),
        rng.uniform(50, 9000, count).round(2).tolist(),
    )
    orders = [
        [f"WO{row}", f"A-{row // 20}", f"part {row // 5 % 4}", kinds[row], "CLOSE", times[row], costs[row]]
        for row in rng.permutation(count).tolist()
    ]
    header = ["WONUM", "ASSETNUM", "Component", "WORKTYPE", "STATUS", "REPORTDATE", "Cost"]
    plain_csv(folder / "orders.csv", [header, *orders])
    listed = ([f"A-{index}", day] for index, day in enumerate(installed.astype("M8[D]").astype(str).tolist()))
    plain_csv(folder / "register.csv", [["ASSETNUM", "INSTALLDATE"], *listed])


def plan(count: int) -> Rows:
    choices = np.random.default_rng(0).choice(["none", "renew"], (count, 5)).tolist()
    return [["asset", *range(1, 6)], *([f"P{index:06}", *row] for index, row in enumerate(choices))]


def plain_csv(path: Path, rows: Rows) -> None:
    path.write_text("\n".join(",".join(map(str, row)) for row in rows), "utf-8")


def brazilian_csv(path: Path, rows: Rows) -> None:
    def cell(value: Any) -> str:
        return (
            f"{value:,.2f}".translate(str.maketrans(",.", ".,")) if isinstance(value, float) else str(value)
        )

    path.write_text("\n".join(";".join(map(cell, row)) for row in rows), "cp1252")


def xlsx(path: Path, rows: Rows) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def _load(path: Path) -> Any:
    return load_study({"horizon": 5, "assets": path, "types": {"pump": PUMP}})


def _readings(path: Path, count: int) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each is to be run before the next is asked for, as they share the file."""
    for name, write in (("Brazilian CSV", brazilian_csv), ("XLSX", xlsx), ("CSV", plain_csv)):
        write(path, assets(count))
        yield f"Assets, {name}", partial(_load, path)
    study = _load(path)
    plain_csv(path, plan(count))
    yield "Plan of 5 periods, CSV", partial(read_plan, study, path)
    plain_csv(path, records(count))
    yield "Records by age, read and fitted", partial(fit_weibull, path)
    brazilian_csv(path, dated_records(count))
    yield "Records by date, read and fitted", partial(fit_weibull, path, until=CLOSE)


def _fit_orders(fit: Callable[..., object], folder: Path) -> tuple[float, float]:
    """The seconds, and the process's peak memory in GB as Linux tells it."""
    warnings.simplefilter("ignore", InputWarning)
    start = time.perf_counter()
    fit(folder / "orders.csv", renewals=True, assets=folder / "register.csv", by="Component", until=CLOSE)
    seconds, status = time.perf_counter() - start, Path("/proc/self/status")
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return seconds, float(peak) / 2**20


def _orders(count: int) -> Iterator[tuple[float, float]]:
    """Each fit has a fresh process, so that the memory is its own."""
    with tempfile.TemporaryDirectory() as folder:
        write_orders(Path(folder), count)
        for fit in (fit_weibull, fit_life):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                yield pool.submit(_fit_orders, fit, Path(folder)).result()


def work_orders() -> None:
    measured = zip(
        ("`fit weibull`", "`fit life`"), list(_orders(ORDERS // 10)), list(_orders(ORDERS)), strict=True
    )
    print_table(
        f"{ORDERS:,} work orders, read as renewals by part and fitted",
        ["Command", "Seconds", "GB", f"About {TARGET_ORDERS:g} s, under {TARGET_GB:g} GB", "Against a tenth"],
        (
            [name, f"{s:.1f}", f"{gb:.2f}", met(s <= TARGET_ORDERS and gb < TARGET_GB), f"{s / tenth:.1f}x"]
            for name, (tenth, _), (s, gb) in measured
        ),
    )


def _oversized(path: Path) -> Iterator[str]:
    with path.open("wb") as file:
        file.truncate(limits.TABLE_BYTES * 5)
    yield "A file of 1 GB"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w", force_zip64=True) as part,
    ):
        for _ in range(128):
            part.write(bytes(2**24))
    yield "A workbook that unpacks to 2 GB"
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write("XFD1048576", "x")
    yield "A sheet of 17 billion cells"


def _is_refused(path: Path) -> bool:
    try:
        _load(path)
    except InputError as error:
        return "the limit is" in str(error)
    return False


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        small, large = (
            {name: best_of(3, work)[0] for name, work in _readings(path, n)} for n in (SMALL, LARGE)
        )
        refusals = {name: best_of(1, partial(_is_refused, path)) for name in _oversized(path)}
    print_table(
        f"Reading {LARGE:,} rows",
        [
            "Table",
            "Seconds",
            f"About {TARGET_SECONDS:g} s",
            f"Against {SMALL:,} rows",
            f"Linear (under {TARGET_GROWTH:g}x)",
        ],
        (
            [
                name,
                f"{s:.2f}",
                met(s <= TARGET_SECONDS),
                f"{s / small[name]:.1f}x",
                met(s < TARGET_GROWTH * small[name]),
            ]
            for name, s in large.items()
        ),
    )
    work_orders()
    print_table(
        "Refusing oversized input",
        ["File", "Seconds", f"Refused within {TARGET_REFUSAL:g} s"],
        ([name, f"{s:.3f}", met(refused and s < TARGET_REFUSAL)] for name, (s, refused) in refusals.items()),
    )


if __name__ == "__main__":
    main()
