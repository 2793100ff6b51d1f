"""`setout level`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.adjust import summarise
from pipeline.cli.console import finish, say
from schemas.problems import InputError, SettingsError, listing, raise_first_error


def level(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Digital level files, or tables of from, to, dh."),
    ],
    fixed: shared.Fixed = None,
    sigma: shared.LevelSigma = None,
    wanted: shared.Class = None,
    control: shared.Control = None,
    norms: shared.NormsFile = None,
    out: Annotated[Path | None, typer.Option(help="Write the heights to this CSV file.")] = None,
    force: options.Force = False,
    encoding: options.Encoding = None,
    distance_unit: options.Distances = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Test levelling loops, name the lines that hold blunders, and adjust the rest."""
    import pandas as pd

    import parsers
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.export.network_documents import number
    from pipeline.intake.networks import field_observations, held_points
    from pipeline.job.publish import write_new
    from pipeline.network import levelling
    from pipeline.network.observed import level_sections, turning_points

    if sigma is not None and wanted:
        raise SettingsError("usage", "Give --sigma or --class, not both.")
    norm = shared.levelling_norm(shared.norms_from(norms), wanted, sigma)
    chosen = shared.network_options(
        norm, {}, {"encoding": encoding, "distance_unit": distance_unit}, control, fixed
    )
    if unheld := [name for name, place in chosen.fixed.items() if math.isnan(place[2])]:
        raise SettingsError(
            "usage", f"--fixed {unheld[0]} needs one height, with a decimal point and not a comma."
        )
    found, problems = field_observations(
        [parsers.read(options.existing(path), chosen.settings.input) for path in files],
        chosen.settings,
    )
    heights = {
        name: place[2] for name, place in held_points(chosen).items() if math.isfinite(place[2])
    }
    sections, members = level_sections(found.levels, found.level_setups, heights)
    if sections.empty:
        raise_first_error(problems)
        message = (
            "No levelled line was found. A table needs the columns from, to, dh, and setups or "
            "length_km."
        )
        raise InputError("no_records", message, str(files[0]))
    names = dict.fromkeys([*sections["from"], *sections["to"]])
    if absent := [name for name in chosen.fixed if name not in names]:
        raise SettingsError(
            "no_such_point",
            f"No line passes through {listing(absent)}. The lines join {listing(list(names), 20)}.",
        )
    if not heights:
        heights, assumed = levelling.assumed_benchmarks(sections, members)
        problems += assumed
    levelled = levelling.level(
        sections, {name: height for name, height in heights.items() if name in names}, norm
    )
    adjustment = levelled.adjustment
    held = pd.DataFrame({"name": list(heights), "height": list(heights.values()), "fixed": True})
    points = adjustment.points[["name", "height", "sd_height", "fixed"]] if adjustment else held
    left_out = {
        (suspect["file"], suspect["line"])
        for named in levelled.suspects
        for suspect in (named, *named["alternatives"])
    }
    along = turning_points(
        sections, members, dict(zip(points["name"], points["height"], strict=True)), left_out
    )
    named = [
        {"name": row["name"], "height": row["height"], "fixed": False}
        for row in along
        if row.pop("is_unique")
    ]
    points = pd.concat([points, pd.DataFrame(named)], ignore_index=True) if named else points
    if out is not None:
        write_new(out, csv_bytes(points), force)
    if not as_json:
        if adjustment:
            summarise(adjustment)
        say(
            f"Loops: {sum(loop['passed'] for loop in levelled.loops):,} of {len(levelled.loops):,} "
            "within their limits."
        )
    document = {
        "points": json_rows(points),
        "loops": levelled.loops,
        "suspects": levelled.suspects,
        "turning_points": along,
        "degrees_of_freedom": adjustment.freedom if adjustment else 0,
        "sigma0_ratio": number(adjustment.sigma_ratio) if adjustment else None,
    }
    finish(
        document,
        [
            *problems,
            *levelled.problems,
            *levelling.loop_problems(levelled.loops, wanted is not None),
        ],
        as_json,
        strict,
    )
