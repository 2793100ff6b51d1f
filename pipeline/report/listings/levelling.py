"""The listing of `setout level`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipeline.intake.levelling import Levelling
from pipeline.report.listings import network_parts as shared
from pipeline.report.listings.page import Listing, Part, listing_style
from pipeline.report.network_sections import loop_table
from pipeline.report.tables import Style, Table
from schemas.norms import LevellingClass
from schemas.problems import Problem
from schemas.tables import Row


def levelling_listing(
    found: Levelling,
    norm: LevellingClass,
    class_name: str | None,
    problems: Sequence[Problem],
    language: str,
) -> Listing:
    """`class_name` is None where the error was stated by itself."""
    style = listing_style(language, shared.SUBJECT)
    words, levelled = style.words, found.levelled
    points = found.points.reindex(columns=["name", "height", "sd_height", "fixed"])
    points["sd_height"] = points["sd_height"].astype(float).mask(points["fixed"])
    passed = sum(loop["passed"] for loop in levelled.loops)
    figures = [
        ("figure_heights", str((~points["fixed"]).sum())),
        ("figure_loops", words("of", part=passed, whole=len(levelled.loops))),
    ]
    facts = [("fact_class", class_name)] if class_name else []
    facts.append(("fact_level_error", _stated_errors(norm, style)))
    lines = [_suspects(levelled.suspects, style)]
    if adjustment := levelled.adjustment:
        figures += shared.fit_figures(adjustment, style)
        facts += shared.fit_facts(adjustment, style)
        _, rises = shared.observation_tables(adjustment, style)
        lines.append(Table("levels", rises.data.drop(columns="kind"), units=rises.units))
    if points["sd_height"].notna().any():
        weakest = style.unit("error").text(points["sd_height"].max())
        figures.append(("figure_weakest_height", weakest))
    parts = [
        Part("basis", facts=facts),
        Part("heights", [Table("catalogue", points, units={"height": shared.tenths_of_mm(style)})]),
        Part("field_checks", [Table("loops", loop_table(levelled.loops))]),
        Part("observations", lines, note=words("observations_note")),
    ]
    verdict = shared.verdict_of(problems, style)
    return Listing(style, words("levelling_title"), verdict, parts, figures)


def _stated_errors(norm: LevellingClass, style: Style) -> str:
    errors = {"per_setup": norm.setup_error, "per_km": norm.km_error}
    return style.words("or_without_setups").join(
        style.words(key, size=f"{size * 1000:g}") for key, size in errors.items() if size
    )


def _suspects(suspects: Sequence[Row], style: Style) -> Table:
    rows = [
        {
            "from": line["from"],
            "to": line["to"],
            "size": line["size"],
            "file": Path(line["file"]).name,
            "line": line["line"],
            "status": "rejected" if suspect["certain"] else "in doubt",
        }
        for suspect in suspects
        for line in (suspect, *suspect["alternatives"])
    ]
    table = pd.DataFrame(rows).drop_duplicates()
    return Table("suspect_lines", table, units={"size": style.unit("error")})
