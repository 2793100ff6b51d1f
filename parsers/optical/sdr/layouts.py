"""The fields of SDR records. SDR33 and SDR2x differ only in the widths of names and numbers."""

from parsers.fixed_fields import Layout


def _layouts(name: int, number: int) -> dict[str, Layout]:
    def numbers(names: str) -> dict[str, int]:
        return dict.fromkeys(names.split(), number)

    sight = {"station": name, "target": name}
    return {
        "02": Layout({"name": name, **numbers("first second height instrument"), "code": 16}),
        "03": Layout(numbers("height")),
        "04": Layout(numbers("vertical horizontal")),
        "05": Layout(numbers("pressure temperature")),
        "06": Layout(numbers("scale")),
        "07": Layout(sight | numbers("azimuth circle")),
        "08": Layout({"name": name, **numbers("first second height"), "code": 16}),
        "09": Layout({**sight, **numbers("slope vertical direction"), "code": 16}),
        "11": Layout({**sight, **numbers("azimuth horizontal rise"), "code": 16}),
        "12": Layout({"station": name, "count": 3, "number": 3, "bad": 1, "options": 2}),
    }


SDR33 = _layouts(name=16, number=16)
SDR2X = _layouts(name=4, number=10)
