"""The result of `init`: a study drafted from a register, and the lives that were fitted for it."""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.pooling import FEWEST_FAILURES, PooledFits
from wearsim.report.blocks import Block, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.report.columns import columns_section
from wearsim.report.wording import count, interval, number
from wearsim.results.fit.records import WIDE_SCALE, WIDE_SHAPE
from wearsim.results.fit.types_block import Timescale, plural, timescale_of, types_block
from wearsim.results.new_study import written_data
from wearsim.results.result import StudyResult
from wearsim.scenarios.importers.register_rows import RegisterRows
from wearsim.scenarios.importers.register_types import FEW_TYPES, FittedLives, Value
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support.errors import listing

_WIDE = WIDE_SCALE, WIDE_SHAPE


def fitted_lives(fits: PooledFits, register: RegisterRows, *, is_told: bool) -> FittedLives:
    """`is_told` if the user has said what a failure does to an asset."""
    records, timescale = fits.records, _timescale(fits, register)

    def life(fit: Estimate, why: str = "") -> dict[str, Value]:
        scale, shape = fit.scale / timescale.per_period, fit.shape
        if not why and any(
            high > wide * low for (low, high), wide in zip(fit.ci.values(), _WIDE, strict=True)
        ):
            why = "fitted, but the records hardly pin it down"
        return {"scale": Value(float(f"{scale:.4g}"), why), "shape": Value(float(f"{shape:.4g}"), why)}

    shared = life(fits.shared, f"pooled for {count(len(fits.pooled), 'type')} with too few failures")
    lives = {group.name: life(group.fit) for group in fits.own.groups} | dict.fromkeys(fits.pooled, shared)
    uncertainty = {}
    if 0 < len(fits.own.groups) <= FEW_TYPES:
        uncertainty = tomllib.loads(types_block(fits.own, timescale)).get("uncertainty", {})
    after_failure = Value("renew", "" if is_told else "each record is taken to end a life")
    if records.repairable:
        after_failure = Value(
            "minimal", "orders are taken as repairs; if they replace, draft again with --renewals"
        )
    return FittedLives(lives, timescale.unit, after_failure, uncertainty)


def _timescale(fits: PooledFits, register: RegisterRows) -> Timescale:
    """Hours are running hours if the register has a meter or a usage in them."""
    unit = fits.records.unit
    is_use = unit not in TIME_HOURS or (unit == "hour" and "hours" in register.units.values())
    return Timescale("year", 1.0, "", plural(unit)) if unit and is_use else timescale_of(unit, "year", None)


class Drafted(StudyResult):
    """A study that was drafted from a register, and written to `path`."""

    path: Path
    _unused: tuple[str, ...]
    _fits: PooledFits | None

    @property
    def title(self) -> str:
        return f"Drafted: {self.study.name}"

    @property
    def columns(self) -> dict[str, dict[str, str]]:
        return dict(self._columns)

    @property
    def _lives(self) -> list[dict[str, Any]]:
        if self._fits is None:
            return []
        groups = self._fits.records.groups
        own = {group.name: group.fit for group in self._fits.own.groups}
        return [
            {
                "type": name,
                "failures": groups[name].failures if name in groups else None,
                "pooled": name not in own,
                "scale": getattr(kind, "scale", None),
                "shape": getattr(kind, "shape", None),
                "shape_ci": own.get(name, self._fits.shared).ci["shape"],
            }
            for name, kind in self.study.spec.types.items()
        ]

    def _data(self) -> dict[str, Any]:
        return written_data(self.study, self.path) | {
            "columns": self.columns,
            "unused": self._unused,
            "lives": self._lives,
            "notes": self._notes(),
        }

    def _sections(self) -> list[Section]:
        study, parent = self.study, str(self.path.parent)
        folder = f'"{parent}"' if " " in parent else parent
        facts = [
            Fact("Assets", f"{len(study.assets):,}"),
            Fact("Types", f"{len(study.types):,}", listing(kind.name for kind in study.types)),
        ]
        read = columns_section(self.columns)
        unused = [Text(f"Kept as labels, and not used: {listing(self._unused)}.")] if self._unused else []
        files = listing(path.name for path in study.origin.inputs)
        written = f"The study's files are {files}. Edit {self.path}, or run it as it is:"
        return [
            Section("", [Facts(facts)]),
            replace(read, blocks=[read.blocks[0], *unused, *read.blocks[1:]]),
            *([Section("Lives", self._life_blocks())] if self._fits else ()),
            Section("Next", [Text(written), Code(f"wearsim run {folder} --out results")]),
        ]

    def _life_blocks(self) -> list[Block]:
        rows, unit = self._lives, self.study.types[0].unit or "years"
        column = {key: [row[key] for row in rows] for key in rows[0]}
        fields = [
            Field("type", "Type", column["type"]),
            Field("failures", "Failures", column["failures"]),
            Field("scale", f"Scale ({unit})", column["scale"]),
            Field("shape", "Shape", column["shape"]),
            Field(
                "",
                "Its 95% interval",
                [interval(ends, lambda end: number(end, 3)) for ends in column["shape_ci"]],
            ),
            Field("fit", "Fit", ["pooled" if pooled else "its own" for pooled in column["pooled"]]),
        ]
        return [Table("lives", "Weibull fits", fields), *map(Text, self._notes())]

    def _notes(self) -> list[str]:
        if (fits := self._fits) is None:
            return []
        notes = list(fits.records.notes)
        if fits.pooled:
            sparse = f"Types with under {FEWEST_FAILURES} failures, or no fit,"
            shape = ", with the shape of all the records" * fits.borrows_shape
            notes.insert(
                0,
                f"{sparse} are pooled into one life{shape}: {listing(fits.pooled)}.",
            )
        if unsure := [row["type"] for row in self._lives if row["shape_ci"][0] <= 1]:
            notes.append(
                f"Replacing pays only under wear, which the records do not prove for: {listing(unsure)}."
            )
        return notes
