"""The lean of a pole whose receiver measured it with an inertial unit."""

import math

from parsers.controllers.jobxml.records import Triple, triple_at
from parsers.xml_tree import Node


def tilt_correction(record: Node, pole: float) -> Triple | None:
    """Metres north, east and up from the foot of a plumb pole to the tip of the leaning one.

    With p = -Pitch, r = Roll, a = -Yaw and a pole of H metres, the antenna is H sin p cos r ahead
    of the tip along the azimuth a, H sin r to the right, and H cos p cos r above it (Trimble,
    tsc_TiltedGnssObservation). None for a bubble's reading, which the controller does not apply.
    """
    device = record.child("DeviceAxisOrientation")
    if device is None or device.value("Type") != "InertialTiltComp":
        return None
    pitch, roll, yaw = map(math.radians, triple_at(device, "Attitude", "Pitch Roll Yaw"))
    azimuth = -yaw
    ahead = pole * math.sin(-pitch) * math.cos(roll)
    right = pole * math.sin(roll)
    north = ahead * math.cos(azimuth) - right * math.sin(azimuth)
    east = ahead * math.sin(azimuth) + right * math.cos(azimuth)
    above = pole * math.cos(pitch) * math.cos(roll)
    return -north, -east, pole - above
