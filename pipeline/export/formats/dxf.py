"""A DXF drawing: design and control on their own layers, each point with its label."""

import io
from collections.abc import Sequence

from parsers.designs.dxf import APPLICATION
from pipeline.export.formats.point import Point, printable
from schemas.layout import ExportSettings
from schemas.units import METRES_PER

_UNITS = {"m": 6, "ft": 2, "us-ft": 21}
_COLOURS = {"design": 3, "control": 1}
_LABEL_HEIGHT = 0.4
# A circle with a cross.
_POINT_STYLE = 34


def write(points: Sequence[Point], settings: ExportSettings) -> bytes:
    from ezdxf._options import options
    from ezdxf.filemanagement import new

    # Without time stamps and random ids, the same input gives the same bytes.
    before, options.write_fixed_meta_data_for_testing = (
        options.write_fixed_meta_data_for_testing,
        True,
    )
    try:
        drawing, size = (
            new("R2010", units=_UNITS[settings.unit]),
            _LABEL_HEIGHT / METRES_PER[settings.unit],
        )
        drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = _POINT_STYLE, size
        drawing.appids.add(APPLICATION)
        for role, colour in _COLOURS.items():
            for layer in (role.upper(), f"{role.upper()}_LABELS"):
                drawing.layers.add(layer, color=colour)
        space = drawing.modelspace()
        for point in points:
            layer, name = point.role.upper(), printable(point.name)
            place = (
                round(point.east, 4),
                round(point.north, 4),
                round(point.height, 4) if point.has_height else 0.0,
            )
            entity = space.add_point(place, dxfattribs={"layer": layer})
            entity.set_xdata(
                APPLICATION,
                [
                    (1000, name[:255]),
                    (1000, printable(point.code)[:255]),
                    (1070, int(point.has_height)),
                ],
            )
            label = {
                "layer": f"{layer}_LABELS",
                "insert": (place[0] + size, place[1] + size / 2, place[2]),
            }
            space.add_text(
                name.replace("^", "^ ").replace("%%", "%%%%%%"), height=size, dxfattribs=label
            )
        norths, easts = [p.north for p in points], [p.east for p in points]
        extent = max(max(norths) - min(norths), max(easts) - min(easts), 10 * size)
        drawing.set_modelspace_vport(
            1.2 * extent, ((min(easts) + max(easts)) / 2, (min(norths) + max(norths)) / 2)
        )
        # ezdxf would add these in the order of a set, which changes from run to run.
        for kind in sorted(drawing.entitydb.dxf_types_in_use()):
            drawing.classes.add_class(kind)
        text = io.StringIO(newline="\r\n")
        drawing.write(text)
    finally:
        options.write_fixed_meta_data_for_testing = before
    return text.getvalue().encode()
