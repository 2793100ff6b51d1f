"""The files of out/."""

from pipeline.export.csv_table import csv_bytes
from pipeline.export.documents import json_text
from pipeline.stages.outcome import Outcome
from schemas.results import RunResult

RESULT_FILE = "result.json"


def job_files(outcome: Outcome) -> tuple[RunResult, dict[str, bytes]]:
    """The result, and each file's bytes by its path within out/."""
    files = {
        "points.csv": csv_bytes(outcome.marks),
        "rejected.csv": csv_bytes(outcome.rejected),
        "baselines.csv": csv_bytes(outcome.measured.baselines),
        "angles.csv": csv_bytes(outcome.measured.angles),
    }
    optional = {
        "stations.csv": outcome.surveyed.stations,
        "comparisons.csv": outcome.surveyed.comparisons,
        "levels.csv": outcome.observed.levels.drop(columns="deleted"),
    }
    files |= {name: csv_bytes(table) for name, table in optional.items() if len(table)}
    if (points := outcome.staked.points) is not None:
        site = ["name", "north", "east", "height", "code"]
        gnss = ["name", "latitude", "longitude", "ellipsoid_height", "x", "y", "z"]
        files["stakeout/site.csv"] = csv_bytes(points, site)
        if outcome.calibrated.frame is not None:
            files["stakeout/gnss.csv"] = csv_bytes(points, gnss)
        files["design_points.csv"] = csv_bytes(
            points, [*site[:4], "grid_north", "grid_east", "predicted_error"]
        )
    result = outcome.result(sorted([*files, RESULT_FILE]))
    files[RESULT_FILE] = json_text(result.as_json()).encode()
    return result, files
