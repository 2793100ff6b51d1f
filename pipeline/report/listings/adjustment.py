"""The listing of `setout adjust`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pipeline.intake.networks import NetworkOptions
from pipeline.network.adjustment import Adjustment
from pipeline.network.blunders import shown_size
from pipeline.network.field_checks import FieldChecks
from pipeline.network.precision import component_table
from pipeline.network.relative_errors import RelativeErrors
from pipeline.report.listings import network_parts as shared
from pipeline.report.listings.page import AS_FIGURE, Figure, Listing, Part, listing_style
from pipeline.report.network_plot import PlanLabels, network_plot
from pipeline.report.network_sections import closure_table, traverse_table
from pipeline.report.tables import Style, Table, Unit
from schemas.network import COORDINATES
from schemas.problems import Problem

_WORST_PAIRS = 30
# With more points than this, their names hide the plan.
_MOST_DRAWN = 150
_MOST_NAMES = 30


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`points` are the adjustment's, with any geocentric x, y and z."""

    adjustment: Adjustment
    points: pd.DataFrame
    checks: FieldChecks
    relative: RelativeErrors
    options: NetworkOptions


def adjustment_listing(adjusted: Adjusted, problems: Sequence[Problem], language: str) -> Listing:
    style = listing_style(language, shared.SUBJECT)
    adjustment, checks = adjusted.adjustment, adjusted.checks
    figures = [("figure_new_points", str((~adjusted.points["fixed"]).sum()))]
    figures += shared.fit_figures(adjustment, style)
    if len(pairs := adjusted.relative.pairs):
        worst = pairs.nlargest(1, "share" if adjusted.relative.allowance else "error")
        figures.append(("figure_worst_pair", style.unit("error").text(worst["error"].iloc[0])))
    closures = [
        Table("traverses", traverse_table(checks.traverses)),
        Table("closures", closure_table(checks.closures)),
    ]
    parts = [
        Part("basis", facts=_basis(adjusted, style)),
        _coordinates(adjusted.points, style),
        _relative_errors(adjusted.relative, style),
        Part("network_plan", figures=_plan(adjustment, style)),
        Part("field_checks", closures),
        _observations(adjustment, style),
    ]
    title = style.words("adjustment_title")
    return Listing(style, title, shared.verdict_of(problems, style), parts, figures)


def _basis(adjusted: Adjusted, style: Style) -> list[tuple[str, str]]:
    adjustment = adjusted.adjustment
    facts = [("fact_frame", _frame(adjusted, style)), ("fact_held", _held(adjustment, style))]
    facts += shared.fit_facts(adjustment, style)
    if side := adjustment.weakest_side:
        weakest = f"{side['from']} – {side['to']}, 1:{side['relative']:.0f}"
        facts.append(("fact_weakest_side", weakest))
    return facts


def _frame(adjusted: Adjusted, style: Style) -> str:
    words, options = style.words, adjusted.options
    site = options.settings.site
    if site.crs:
        return words("frame_grid", crs=site.crs, geoid=f"{site.geoid_height:g}")
    if places := adjusted.adjustment.solution.equations.network.geocentric_places:
        return words("frame_plane", name=next(iter(places)))
    return words("frame_site" if options.scale == 1 else "frame_scaled", scale=options.scale)


def _held(adjustment: Adjustment, style: Style) -> str:
    network = adjustment.solution.equations.network
    roles = network.points[["plan_role", "height_role"]]
    groups = {
        "held_fixed": network.points["name"][(roles == "fixed").any(axis=1)],
        "held_datum": network.points["name"][(roles == "datum").any(axis=1)],
        "held_weighted": network.observations["to"][network.of_kind(*COORDINATES)],
    }
    texts = []
    for key, group in groups.items():
        if names := group.unique().tolist():
            shown = ", ".join(names[:_MOST_NAMES]) + (", …" if len(names) > _MOST_NAMES else "")
            texts.append(style.words(key, names=shown))
    return "; ".join(texts)


def _coordinates(points: pd.DataFrame, style: Style) -> Part:
    errors = ["sd_north", "sd_east", "sd_height", "major", "minor", "major_azimuth"]
    catalogue = points[["name", *COORDINATES, *errors, "fixed"]].copy()
    catalogue.loc[points["fixed"], errors] = math.nan
    units = dict.fromkeys([*COORDINATES, "x", "y", "z"], shared.tenths_of_mm(style))
    units["major_azimuth"] = Unit("°", math.degrees(1))
    tables = [Table("catalogue", catalogue, units=units)]
    if "x" in points:
        tables.append(Table("geocentric_points", points[["name", "x", "y", "z"]], units=units))
    return Part("coordinates", tables, note=style.words("coordinates_note"))


def _relative_errors(found: RelativeErrors, style: Style) -> Part:
    words = style.words
    if found.pairs.empty:
        return Part("relative_errors")
    columns = ["from", "to", "horizontal", "error"]
    facts = [("fact_pairs", str(found.tested))]
    if found.untested:
        facts.append(("fact_pairs_untested", str(found.untested)))
    if allowance := found.allowance:
        columns += ["allowed", "share", "verdict"]
        sizes = {"constant": f"{allowance.constant * 1000:g}", "ppm": f"{allowance.ppm:g}"}
        facts += [
            ("fact_allowance", words("allowance_is", **sizes)),
            ("fact_pairs_failed", str(found.failed)),
            ("fact_verdict", words.value(found.verdict)),
        ]
    else:
        facts.append(("fact_allowance", words("allowance_none")))
    units = {"horizontal": style.unit("distance"), "allowed": style.unit("error")}
    units["share"] = Unit("%", 100)
    pairs = found.pairs
    worst = pairs.nlargest(_WORST_PAIRS, "share" if allowance else "error")
    tables = [
        Table(key, rows[columns].rename(columns={"horizontal": "distance"}), units=units)
        for key, rows in (("named_pairs", pairs[pairs["named"]]), ("worst_pairs", worst))
    ]
    note = "relative_plan_note" if found.is_in_plan else "relative_height_note"
    return Part("relative_errors", tables, facts, note=words(note, factor=f"{found.factor:.2f}"))


def _plan(adjustment: Adjustment, style: Style) -> list[Figure]:
    points, words = adjustment.points, style.words
    if not (0 < points["major"].count() <= _MOST_DRAWN and points["major"].max() > 0):
        return []
    labels = PlanLabels(
        words("plot_east"), words("plot_north"), words("plot_title", times="{times}")
    )
    svg = network_plot(AS_FIGURE, points, adjustment.observations, adjustment.weakest_side, labels)
    return [Figure(svg, words("plot_caption"))]


def _observations(adjustment: Adjustment, style: Style) -> Part:
    blunders = pd.DataFrame(
        {
            "kind": row["kind"],
            "stations": " – ".join(row[end] for end in ("back", "from", "to") if row[end]),
            "size": shown_size(row["kind"], row["size"]),
            "std_residual": row["statistic"],
            "line": row["line"],
            "status": "rejected" if row["is_rejected"] else "in doubt",
        }
        for row in adjustment.blunders
    )
    tables = [
        Table("blunders", blunders),
        Table("components", component_table(adjustment.solution)),
        *shared.observation_tables(adjustment, style),
    ]
    note = style.words("observations_note")
    if adjustment.observations["is_geocentric"].any():
        note += " " + style.words("geocentric_note")
    return Part("observations", tables, note=note)
