"""The report's sections on what was staked, and on what the design has changed since."""

from pipeline.report.outcome import Outcome
from pipeline.report.section_parts import columns_of
from pipeline.report.tables import Section, Table


def design_changes_section(outcome: Outcome) -> Section:
    columns = "name change staked deviation delta_north delta_east delta_height"
    table = columns_of(outcome.design_changes.table, columns)
    return Section("design_changes", [Table("changed_points", table, "design_changes.csv")])


def as_staked_section(outcome: Outcome) -> Section:
    checked = outcome.checked
    lengths, angles = (
        checked.figures[(checked.figures["at"] == "") == is_length] for is_length in (True, False)
    )
    pegs = "name verdict deviation tolerance along across move_north move_east cut fill"
    leans = "name verdict lean tolerance along across rise one_in sd_lean foot top"
    return Section(
        "as_staked",
        [
            Table("pegs", columns_of(checked.points, f"{pegs} error coarse"), "as_staked.csv"),
            Table(
                "leans",
                columns_of(checked.columns, leans),
                "verticality.csv",
            ),
            Table(
                "staked_lengths",
                columns_of(lengths, "from to kind design measured difference limit verdict"),
                "staked_figures.csv",
                is_folded=bool((lengths["verdict"] == "pass").all()),
            ),
            Table(
                "staked_angles",
                columns_of(angles, "at from to angle delta_angle limit_angle verdict"),
                "staked_figures.csv",
                is_folded=bool((angles["verdict"] == "pass").all()),
            ),
            Table(
                "not_staked",
                checked.not_staked,
                "not_staked.csv",
                is_folded=len(checked.not_staked) > 12,
            ),
        ],
    )
