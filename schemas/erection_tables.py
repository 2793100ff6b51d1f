"""The columns of the erection checks' tables. A new column goes last."""

from schemas.tables import SOURCE_COLUMNS, Table, float_columns

# Readings of a staff held level against a row's member, or against a column's foot and top.
SIDE_READINGS = Table(
    {
        "name": str,
        **float_columns("chainage reading foot top rise"),
        # "along" or "across" the building's axis: the way that the staff points.
        "direction": str,
        **SOURCE_COLUMNS,
        # The level of a row's member, where the table gives it.
        "height": float,
    }
)

# A lean is the top less the foot, over the `rise` between them. `across` is to the axis's right,
# and `sd_lean` is the standard error of either part. The place is the foot's, and the record the
# top's.
LEANS = Table(
    {
        "name": str,
        "verdict": str,
        **float_columns("lean tolerance along across rise one_in delta_north delta_east"),
        **float_columns("sd_lean pass_within fail_beyond north east"),
        "foot": str,
        "top": str,
        **SOURCE_COLUMNS,
    }
)

# `deviation` is from the reference line: to its right, or away from the line of sight.
STRAIGHTNESS = Table(
    {
        "name": str,
        "verdict": str,
        **float_columns("chainage deviation sd_deviation height_deviation sd_height_deviation"),
        "plan_verdict": str,
        "height_verdict": str,
        **SOURCE_COLUMNS,
    }
)

# The centre lies `offset` to the right of the alignment and `above` its axis; or, in a shaft,
# `delta_north` and `delta_east` from the design's centre. `deviation` is the whole distance.
RINGS = Table(
    {
        "name": str,
        "verdict": str,
        **float_columns("north east height chainage offset above delta_north delta_east"),
        **float_columns("deviation sd_centre radius delta_radius sd_radius out_of_round"),
        **float_columns("largest_diameter least_diameter rms arc"),
        "points": int,
        **dict.fromkeys(("centre_verdict", "radius_verdict", "round_verdict"), str),
        **SOURCE_COLUMNS,
    }
)

# `angle` runs clockwise from the crown, looking ahead, or in a shaft from north. A `residual` is
# outward from the fitted circle, and a `deviation` outward from the design's.
RING_POINTS = Table(
    {"name": str, "ring": str, **float_columns("angle residual deviation"), "stray": bool}
)
