"""The report's account of the bases, and of what gnss.csv holds for."""

import pandas as pd

from pipeline.report.tables import Section, Table
from pipeline.report.words import Words
from schemas.problems import listing
from schemas.results import RunResult

_NUMBERS = ["shift_north", "shift_east", "shift_height", "sd_position", "sd_height"]


def bases_section(result: RunResult, words: Words) -> Section:
    stakeout = result.stakeout
    facts = [("fact_base", stakeout.base), ("fact_gnss_datum", stakeout.datum)]
    rows = [
        {
            "file": base.file,
            "date": base.date or "",
            "name": base.name or "",
            "kind": base.kind,
            "records": base.records,
            "in_plan": base.plan,
            "in_height": base.height,
            # A zero would crowd out the few shifts that matter.
            "shift_north": base.shift_north or None,
            "shift_east": base.shift_east or None,
            "shift_height": base.shift_height or None,
            "sd_position": base.sd_plan or None,
            "sd_height": base.sd_height or None,
            "shared_marks": listing(base.marks, 4),
        }
        for base in result.bases
    ]
    table = pd.DataFrame(rows).astype(dict.fromkeys(_NUMBERS, float)) if rows else pd.DataFrame()
    is_quiet = all(
        {base.plan, base.height} <= {"reference", "agrees", "not checked"} for base in result.bases
    )
    return Section(
        "bases",
        [Table("base_groups", table, "result.json", is_folded=is_quiet)],
        [(key, words.message(text)) for key, text in facts if text],
    )
