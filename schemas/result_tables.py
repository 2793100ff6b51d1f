"""The columns of the tables that a job computes. A new column goes last, as programs count them."""

from schemas.tables import POINTS, SOURCE_COLUMNS, Table, float_columns

STATIONS = Table(
    {
        "name": str,
        # "known", "traverse", "resection", "base line", "instrument", "assumed", or "" if unplaced.
        "method": str,
        **float_columns("north east height sd_position orientation sd_orientation"),
        "backsights": str,
        **float_columns("backsight_along backsight_across backsight_height"),
        **float_columns("collimation index_error scatter instrument_offset"),
        "base_line": str,
        **float_columns("chainage offset"),
        "shots": int,
        **SOURCE_COLUMNS,
    }
)

# Lines are in metres, and angles in radians under their own columns.
COMPARISONS = Table(
    {
        "at": str,
        "from": str,
        "to": str,
        **float_columns("total_station gnss difference limit"),
        **float_columns("angle gnss_angle delta_angle limit_angle"),
        "passed": bool,
        **SOURCE_COLUMNS,
    }
)

REJECTED = Table(
    {"name": str, **SOURCE_COLUMNS, "reason": str, "check": str, "value": str, "limit": str}
)

# One row for each named point of the job.
MARKS = Table(
    {
        "name": str,
        **float_columns("north east height latitude longitude ellipsoid_height"),
        **float_columns("sd_north sd_east sd_height grid_north grid_east"),
        "height_at": str,
        "occupations": int,
        "records": int,
        "code": str,
        "source": str,
        **SOURCE_COLUMNS,
        "adjusted": bool,
    }
)

# One row for each time that a total station determined a point, from a sight or as its station.
DETERMINATIONS = Table({**MARKS.columns, "setup": int, "sight": int, "time": float, "order": int})

BASELINES = Table(
    {
        "from": str,
        "to": str,
        **float_columns("horizontal slope azimuth grid height_difference"),
        **float_columns("sd_horizontal sd_slope sd_azimuth sd_height_difference"),
        **float_columns("design_horizontal design_azimuth design_height_difference"),
        **float_columns("delta_horizontal delta_azimuth delta_height_difference"),
    }
)

ANGLES = Table(
    {"at": str, "from": str, "to": str, **float_columns("angle sd_angle design_angle delta_angle")}
)

STAKEOUT = Table(
    {
        "name": str,
        **float_columns("north east height latitude longitude ellipsoid_height x y z"),
        **float_columns("grid_north grid_east predicted_error"),
        "code": str,
        "role": str,
        "predicted_height_error": float,
    }
)

# `axis` is the azimuth that a point's deviations are measured along.
DESIGN = Table({**POINTS.columns, "axis": float})

# `change` is "added", "removed" or "moved". The deltas are new less old; `deviation` is in plan.
DESIGN_CHANGES = Table(
    {
        "name": str,
        "change": str,
        **float_columns("north east height delta_north delta_east delta_height deviation"),
        "staked": bool,
    }
)

# One row for each time that a peg was measured. `sd_north` and `sd_height` are as in MARKS. The
# others are standard errors of one coordinate: the measurement's own; that of its `frame`, a setup
# or the calibration, which its neighbours share; and that of the control as listed.
PEG_MEASUREMENTS = Table(
    {
        **dict.fromkeys(("name", "design", "source", "frame"), str),
        **float_columns("north east height sd_north sd_height"),
        **float_columns("sd_plan sd_plan_frame sd_plan_control"),
        **float_columns("sd_level sd_level_frame sd_level_control"),
        **SOURCE_COLUMNS,
        "order": int,
    }
)

# Deviations are measured less design; `across` is to the right of the axis.
AS_STAKED = Table(
    {
        "name": str,
        "verdict": str,
        **float_columns(
            "deviation tolerance delta_north delta_east delta_height along across cut fill"
        ),
        **float_columns("move_north move_east move_azimuth north east height error"),
        "coarse": bool,
        "measured_as": str,
        "source": str,
        **SOURCE_COLUMNS,
        "plan_verdict": str,
        **float_columns("pass_within fail_beyond"),
        "height_verdict": str,
        "height_error": float,
        "height_source": str,
        "height_file": str,
        "height_line": int,
    }
)

# `design_height` is the profile's, on the centre line, and `height_above` is measured from that.
OFFSETS = Table(
    {
        "name": str,
        "alignment": str,
        **float_columns("chainage offset design_height height_above above_crossfall"),
        **float_columns("north east height"),
        "code": str,
    }
)

FIGURES = Table(
    {
        **dict.fromkeys(("kind", "at", "from", "to"), str),
        **float_columns(
            "design measured difference limit design_angle angle delta_angle limit_angle"
        ),
        "verdict": str,
    }
)

# `above_surface` is measured less design: a cut where it is positive, and a fill where negative.
CUT_AND_FILL = Table(
    {
        "name": str,
        **float_columns("north east height surface_height above_surface cut fill sd_height"),
        **dict.fromkeys(("code", "surface", "source"), str),
        **SOURCE_COLUMNS,
    }
)
