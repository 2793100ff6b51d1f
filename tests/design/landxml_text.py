"""Small LandXML designs whose answers can be worked by hand."""

import math

# North for 100 m, a quarter circle of radius 50 m to the right, and east for 100 m.
ARC = 25 * math.pi
BEND = f"""
<Line length="100"><Start>900 1950</Start><End>1000 1950</End></Line>
<Curve rot="cw" radius="50" length="{ARC}">
<Start>1000 1950</Start><Center>1000 2000</Center><End>1050 2000</End></Curve>
<Line><Start>1050 2000</Start><End>1050 2100</End></Line>"""
# The first clothoid of buildingSMART's tables, heading north and turning right.
SPIRAL = """
<Spiral spiType="clothoid" rot="cw" length="100" radiusStart="INF" radiusEnd="300">
<Start>900 1950</Start><PI>966.764 1950</PI><End>999.7226 1955.5445</End></Spiral>"""


def alignment(name="A", elements=BEND, start=0, more=""):
    return (
        f'<Alignment name="{name}" staStart="{start}"><CoordGeom>{elements}</CoordGeom>{more}'
        "</Alignment>"
    )


def profile(points, name="FRL"):
    return f'<Profile><ProfAlign name="{name}">{points}</ProfAlign></Profile>'


def landxml(*alignments, unit="meter"):
    return (
        f'<LandXML xmlns="urn:any"><Units><Metric linearUnit="{unit}"/></Units>'
        f"<Alignments>{''.join(alignments)}</Alignments></LandXML>\n"
    )
