"""The listings of `cogo verticality`, `straightness` and `ring`."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pipeline.erection.leans import LeanLimit
from pipeline.erection.rings import RingLimits, Rings
from pipeline.erection.straightness import RowLimits
from pipeline.report.listings.page import Figure, Listing, Part, listing_style
from pipeline.report.tables import Style, Table, Unit
from schemas.verdicts import PASS, all_of


def leans_listing(
    leans: pd.DataFrame, limit: LeanLimit, sigma: float, language: str, drawing: bytes
) -> Listing:
    style = listing_style(language, "erection")
    facts = _facts(style, {"column_tolerance": limit.fixed, "fact_sigma": sigma})
    if limit.ratio:
        facts.append(("fact_ratio", f"1:{limit.ratio:g}"))
    shown = "name rise along across lean sd_lean one_in tolerance verdict"
    tables = [Table("leans", leans[shown.split()])]
    note = style.words("note_leans" if leans["north"].notna().any() else "note_side_leans")
    part = Part("results", tables, facts, [Figure(drawing)], note)
    return _listing(style, "title_verticality", leans, part)


def row_listing(
    row: pd.DataFrame, limits: RowLimits, line: tuple[str, str], language: str, drawing: bytes
) -> Listing:
    """`line` has the words for the reference line, and for the side that is positive."""
    style = listing_style(language, "erection")
    reference, side = line
    facts = [("fact_line", style.words(f"line_{reference}")), ("fact_sign", style.words(side))]
    facts += _facts(
        style,
        {
            "column_tolerance": limits.tolerance,
            "fact_height_tolerance": limits.height_tolerance,
            "fact_sigma": limits.sigma,
        },
    )
    shown = "name chainage deviation sd_deviation height_deviation verdict"
    units = {"height_deviation": style.unit("deviation")}
    tables = [Table("row_points", row[shown.split()], units=units)]
    part = Part("results", tables, facts, [Figure(drawing)])
    return _listing(style, "title_straightness", row, part)


def rings_listing(rings: Rings, limits: RingLimits, language: str, drawing: bytes) -> Listing:
    style = listing_style(language, "erection")
    facts = _facts(
        style,
        {
            "fact_radius": limits.radius,
            "column_tolerance": limits.tolerance,
            "fact_roundness": limits.roundness,
            "fact_sigma": limits.sigma,
        },
    )
    small = "offset above delta_north delta_east delta_radius out_of_round residual"
    units = dict.fromkeys(small.split(), style.unit("deviation")) | {"arc": Unit("°")}
    centres = "ring chainage north east height offset above delta_north delta_east sd_centre"
    shapes = "ring points arc radius delta_radius sd_radius out_of_round verdict"
    table = rings.table.rename(columns={"name": "ring"})
    tables = [
        Table("ring_centres", table[centres.split()], units=units),
        Table("ring_shapes", table[shapes.split()], units=units),
        Table("ring_points", rings.points, units=units),
    ]
    part = Part("results", tables, facts, [Figure(drawing, style.words("note_rings"))])
    return _listing(style, "title_rings", rings.table, part)


def _facts(style: Style, lengths: Mapping[str, float | None]) -> list[tuple[str, str]]:
    unit = style.unit("deviation")
    return [(key, f"{unit.text(size)} {unit.label}") for key, size in lengths.items() if size]


def _listing(style: Style, title: str, judged: pd.DataFrame, part: Part) -> Listing:
    words = style.words
    verdict = all_of(*judged["verdict"]).replace(" ", "_")
    share = words("of", part=int((judged["verdict"] == PASS).sum()), whole=len(judged))
    figures: Sequence[tuple[str, str]] = [("figure_in_tolerance", share)]
    return Listing(style, words(title), words(f"verdict_{verdict}"), [part], figures)
