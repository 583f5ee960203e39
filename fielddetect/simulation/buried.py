"""What `--body` buries, from its words; and the truth about it, in words."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import wrap

import numpy as np

from fielddetect.forward.bodies import Body
from fielddetect.forward.ideal import peak_ugal
from fielddetect.model.errors import InputError
from fielddetect.model.options import SHAPE_NAMES, fill_density, shape_named, within
from fielddetect.model.shapes import Shape
from fielddetect.simulation.hollows import HOLLOWS, Hollow

Buried = Body | Hollow

_IDEAL_EXAMPLE = "tunnel,x=12,y=10,depth=4,radius=1.2,strike=30,fill=water"
_HOLLOW_EXAMPLE = "{},x=12,y=10,cover=1,width=4,length=6,height=1.5,strike=30,fill=water"
_COLUMNS = 78
_ANYWHERE = (-1e7, 1e7, "")
_RANGES = {
    **dict.fromkeys(("depth", "radius"), (0.01, 1e7, "m")),
    **dict.fromkeys(("width", "length", "height"), (0.01, 1e4, "m")),
    "cover": (0, 1e4, "m"),
}


def described(text: str, middle_m: tuple[float, float], density_kg_m3: float) -> Buried:
    """A body from `shape,key=value,...`. What is left out makes a plain case near the middle."""
    name, place = text.split(",")[0], {"x": middle_m[0], "y": middle_m[1], "strike": 0.0}
    if kind := HOLLOWS.get(name.strip().lower()):
        numbers, fill = _settings(text, place | kind.usual_m, _HOLLOW_EXAMPLE.format(kind.name))
        return kind(
            strike_deg=numbers.pop("strike") % 180,
            contrast_kg_m3=fill_density(fill) - density_kg_m3,
            **{f"{key}_m": metres for key, metres in numbers.items()},
        )
    shape = _shape(name)
    usual = {"depth": 4.0, "radius": 2.2 if shape is Shape.SPHERE else 1.2}
    numbers, fill = _settings(text, place | usual, _IDEAL_EXAMPLE)
    if shape is not Shape.VERTICAL_CYLINDER and numbers["radius"] > numbers["depth"]:
        raise InputError(
            f'--body "{text}" would stick out of the ground: its radius exceeds its depth.'
        )
    contrast = fill_density(fill) - density_kg_m3
    peak = peak_ugal(shape, numbers["radius"], numbers["depth"], contrast)
    return Body(shape, numbers["x"], numbers["y"], numbers["depth"], peak, numbers["strike"] % 180)


def answer(bodies: Sequence[Buried]) -> list[str]:
    """The truth, in lines."""
    return [line for body in bodies for line in _truth(body)] or ["Buried: nothing"]


def _truth(body: Buried) -> list[str]:
    at = f"at x {body.x_m:.1f} y {body.y_m:.1f}"
    if isinstance(body, Body):
        return [
            f"Buried: {body.shape.replace('_', ' ')} {at},"
            f" {body.depth_m:g} m below the sensor, peak {body.amplitude_ugal:.1f} uGal"
            + (f", strike {body.strike_deg:g}" if body.shape is Shape.HORIZONTAL_CYLINDER else "")
        ]
    [pull] = body.anomaly_ugal(np.array([body.x_m]), np.array([body.y_m]))
    # Joined for now, so that no corner is split between lines.
    corners = ", ".join(f"{x:z.2f}_{y:z.2f}" for x, y in body.outline)
    outline = wrap(corners, _COLUMNS, initial_indent="  Outline (x y): ", subsequent_indent="    ")
    return [
        f"Buried: {body.name} {at}, cover {body.cover_m:g} m, volume {body.volume_m3:.1f} m3",
        f"  {body.width_m:g} m wide, {body.length_m:g} m long, {body.height_m:g} m high,"
        f" strike {body.strike_deg:g}, {pull:.1f} uGal over its middle",
        *(line.replace("_", " ") for line in outline),
    ]


def _shape(name: str) -> Shape:
    try:
        return Shape(shape_named(name))
    except InputError:
        known = ", ".join([*(names[1] for names in SHAPE_NAMES.values()), *HOLLOWS])
        raise InputError(f'--body "{name}" is no shape. Choose {known} or none.') from None


def _settings(text: str, usual: dict[str, float], example: str) -> tuple[dict[str, float], str]:
    """The numbers after the shape's name, over the usual ones; and the fill."""
    numbers, fill = dict(usual), "air"
    for setting in text.split(",")[1:]:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key == "fill":
            fill = value
        elif key not in numbers:
            raise InputError(
                f'--body "{text}": "{setting}" is no setting of this shape. Write it as in {example}.'
            )
        else:
            try:
                numbers[key] = float(value)
            except ValueError:
                raise InputError(
                    f'--body "{text}": "{value}" is no number. Write it as in {example}.'
                ) from None
    for key, number in numbers.items():
        within(f"--body {key}", number, *_RANGES.get(key, _ANYWHERE))
    return numbers, fill
