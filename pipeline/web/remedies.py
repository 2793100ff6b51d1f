"""The controls that stand beside a problem. templates/remedies.html draws each kind.

A control that is only some fields and a button is declared in offers.toml instead.
"""

from functools import cached_property

from pipeline.design.surfaces import labelled
from pipeline.web.candidates import Candidates
from pipeline.web.offers import OfferedForm, forms_for
from pipeline.workbench.preview import Preview, preview, roles_in
from schemas.file_names import SETTINGS_FILE

# Each kind of control, and the codes of the problems that it can resolve.
_CODES = {
    "columns": "columns_unclear column_unused unknown_format",
    "sheet": "several_sheets no_such_sheet sheet_unused",
    "axis_order": "axis_order axis_order_assumed axis_order_settled",
    "exchange": "axes_swapped design_outside_control",
    "angle_unit": "unit_inferred",
    "distance_unit": (
        "unit_assumed foot_assumed drawing_unit wrong_unit feet_for_metres unit_from_grid "
        "design_outside_control common_scale"
    ),
    "unit_unknown": "unit_unknown",
    "encoding": "encoding encoding_inferred",
    "height_at": "height_reference dialect",
    "latitude_format": "dialect",
    "fix_codes": "fix_codes_unknown",
    "site_coordinates": "coordinates_untied setup_unplaced",
    "role": "list_unused alignment_unused surface_unused",
    "ignore": (
        "unknown_format list_unreadable empty_file no_records bad_archive second_copy "
        "design_revisions download_superseded downloads_disagree damaged_drawing damaged_workbook "
        "coordinate_shots"
    ),
    "base": "base_withheld base_in_doubt",
    "exclude": "conflict stray_shot bad_record file_cut set_heights scatter calibration_drift",
    "pole": "conflict set_heights no_height",
    "file_pole": "pole_unknown",
    "instrument_height": "instrument_height backsight_height",
    "prism_constant": "prism_constant backsight_check",
    "switch_off": "control_rejected height_rejected tolerance axes_swapped feet_for_metres",
    "benchmark": "levels_untied",
    "height_control": "two_height_datums",
    "is_far": "design_outside_control design_heights",
    "geoid": "geoid_not_named",
    "surface": "surface_not_chosen surface_unused",
    "alignment": "alignment_unused",
    "profile": "most_shots_rejected epochs_screened",
    "to_file": (
        "columns_unclear column_unused several_sheets sheet_unused unknown_format axis_order "
        "design_outside_control design_heights unit_unknown dialect only_lines name_in_doubt "
        "axes_swapped"
    ),
    "to_files": (
        "several_lists missing_file no_field_data downloads_disagree design_revisions file_vanished"
    ),
    "to_point": "control_rejected height_rejected conflict stray_shot peg_moved names_exchanged",
    "to_rejected": "shots_rejected most_shots_rejected control_unmeasured",
    "to_calibration": (
        "control_rejected height_rejected tolerance inconsistent_control ambiguous_control "
        "scale_mismatch scale_significant noisy_control geoid_slope steep_height_plane "
        "calibration_drift control_changed control_contradicted accepted_calibration_missing "
        "accepted_calibration_lost accepted_differs stakeout_moved several_calibrations "
        "calibrations_differ weak_heights too_little_control names_exchanged"
    ),
    "to_grid": (
        "crs outside_crs wrong_zone grid_rotated grid_shifted datum_ballpark common_scale "
        "grid_named far_from_control scale_mismatch"
    ),
    "to_staked": "peg_out figure_out staked_point_moved design_changed",
    "to_history": "stakeout_moved",
    "to_settings": (
        "settings settings_syntax setting_unused missing_file line_unmeasured "
        "outside_root settings_conflict"
    ),
}
CONTROLS = {kind: frozenset(codes.split()) for kind, codes in _CODES.items()}
# These codes have several causes. The control is for the one whose message names its setting.
_IF_NAMED = {
    ("columns", "unknown_format"): "columns",
    ("height_at", "dialect"): "height_at",
    ("latitude_format", "dialect"): "latitude_format",
    ("site_coordinates", "setup_unplaced"): "site_coordinates",
    ("exchange", "design_outside_control"): "axis_order",
    ("distance_unit", "design_outside_control"): "distance_unit",
    ("distance_unit", "common_scale"): "distance_unit",
    ("pole", "no_height"): "[[pole]]",
    ("prism_constant", "backsight_check"): "[[prism_constant]]",
    ("surface", "surface_unused"): "[surface] name",
}


class Remedy(Candidates):
    """A problem, and what its controls need to know."""

    @property
    def kinds(self) -> list[str]:
        code, message = self.problem.code, self.problem.message
        return [
            kind
            for kind, codes in CONTROLS.items()
            if code in codes and _IF_NAMED.get((kind, code), "") in message
        ]

    @cached_property
    def forms(self) -> list[OfferedForm]:
        return forms_for(self)

    @property
    def may_be_far(self) -> bool:
        """No word of the user's makes up for a fit that is too weak, or for levels of zero."""
        return self.problem.severity != "error" or "design_is_far" in self.problem.message

    @property
    def is_consequence(self) -> bool:
        """The verdict itself says so, and its causes come first."""
        return self.problem.code == "stakeout_withheld"

    @property
    def names_the_settings(self) -> bool:
        """The command line's advice to edit the file, which a control beside it makes needless."""
        has_form = any(not kind.startswith("to_") for kind in self.kinds)
        return bool(self.forms) or (has_form and SETTINGS_FILE in self.problem.message)

    @cached_property
    def preview(self) -> Preview:
        file = self.file or ""
        return preview(self.view, file, self.view.settings.for_file(file))

    @property
    def exchange(self) -> dict[str, str]:
        """The fields that read the list's north as east. Headings outrank an axis order."""
        data, cells = self.preview.data, self.preview.cells
        if not (data and data.lists and cells):
            return {}
        if data.lists[0].header_line is None and not self.preview.settings.columns:
            is_east_first = data.lists[0].axis_order == "east-north"
            return {"axis_order": "north-east" if is_east_first else "east-north"}
        read = data.lists[0].columns
        found = {
            f"column.{meaning}": f"number:{own.number}"
            if isinstance(own.setting, int)
            else f"heading:{own.setting}"
            for meaning, other in (("north", "east"), ("east", "north"))
            for own in cells.columns
            if own.is_called(read.get(other))
        }
        return found if len(found) == 2 else {}

    @property
    def role(self) -> str:
        return roles_in(self.view).get(self.file or "", "")

    @property
    def base_line(self) -> int | None:
        """Of the base's own record, where it has one."""
        reading = self.view.reading(self.file or "")
        lines = reading.data.bases["line"].tolist() if reading and reading.data else []
        return self.problem.line if self.problem.line in lines else None

    @property
    def lines_without_pole(self) -> str | None:
        """The first and last of the run of positions that the problem begins."""
        reading = self.view.reading(self.file or "")
        if reading is None or reading.data is None or self.problem.line is None:
            return None
        later = reading.data.gnss[reading.data.gnss["line"] >= self.problem.line]
        lines = later["line"][later["pole_height"].isna().cummin()]
        return f"{lines.min()} {lines.max()}" if len(lines) else None

    @property
    def surfaces(self) -> list[str]:
        files = self.view.worked.outcome.inputs.design_files if self.view.worked else []
        return list(labelled([surface for data in files for surface in data.surfaces]))

    @property
    def alignments(self) -> list[str]:
        files = self.view.worked.outcome.inputs.design_files if self.view.worked else []
        named = {own.name for own in self.view.settings.alignment}
        return [own.name for data in files for own in data.alignments if own.name not in named]
