"""`setout baseline`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import gnss_options as shared
from pipeline.cli import options
from pipeline.cli.console import finish, say, shown, shown_mm
from schemas.problems import Problem, SettingsError

Height = Annotated[
    float | None,
    typer.Option(min=0, max=100, help="Mark to antenna reference point, in place of the file's."),
]


def baseline(
    base: Annotated[
        Path, typer.Argument(help="The base's RINEX observations.", show_default=False)
    ],
    rover: Annotated[Path, typer.Argument(help="The rover's.", show_default=False)],
    nav: shared.Nav = None,
    base_xyz: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="X Y Z", help="The base's mark; from its file unless given."),
    ] = None,
    antex: Annotated[Path | None, typer.Option(help="Antenna models.")] = None,
    base_height: Height = None,
    rover_height: Height = None,
    mask: shared.Mask = 15,
    systems: shared.Systems = "GECJ",
    frequencies: Annotated[int, typer.Option(min=1, max=2, help="How many to use.")] = 2,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compute a static carrier-phase baseline, from mark to mark."""
    import numpy as np

    from pipeline.export.gnss_documents import baseline_document
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
    from pipeline.gnss.static.sessions import antenna_models

    if base_xyz and not 6.3e6 < math.hypot(*base_xyz) < 6.4e6:
        raise SettingsError(
            "usage", "--base-xyz is not on the Earth. Give geocentric X, Y and Z in metres."
        )
    problems: list[Problem] = []
    first, second = (
        session if height is None else replace(session, offset=(*session.offset[:2], height))
        for path, height in ((base, base_height), (rover, rover_height))
        for session in [shared.read_session(path, problems)]
    )
    others = shared.read_all([*(nav or ()), *filter(None, [antex])], problems)
    chosen = BaselineOptions(
        math.radians(mask), shared.chosen_systems(systems), frequencies, antenna_models(others)
    )
    found = solve_baseline(
        first, second, Orbits(others), chosen, np.array(base_xyz) if base_xyz else None
    )
    document = baseline_document(found)
    if not as_json:
        say(
            f"{first.marker or base.name} to {second.marker or rover.name}: {found.status}"
            + (f", ratio {found.ratio:.1f}" if found.ratio else ""),
            "bold",
        )
        if found.vector is not None:
            say(f"Length           {shown(document['length'])} m")
            say(f"dX, dY, dZ       {', '.join(map(shown, document['vector']))} m")
            say(
                f"North, east, up  {', '.join(map(shown, document['local']))} m, with errors "
                f"{', '.join(map(shown_mm, document['sd_local']))} mm"
            )
            say(f"Antenna heights  {first.offset[2]:.3f} and {second.offset[2]:.3f} m")
    finish(document, [*found.problems, *problems], as_json, strict)
