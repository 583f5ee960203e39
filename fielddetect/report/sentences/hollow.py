"""What an engineer needs of a target: its cover, its size, the ground over it and its volume."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping

from fielddetect.model.findings import Assumptions, Findings, Point, Target
from fielddetect.model.shapes import Shape
from fielddetect.report.sentences.words import (
    SHAPES,
    figure,
    filled,
    is_loosened,
    metres,
    noun,
    place,
    rough,
)

# Soil of 1900 kg/m³ loses about this much when a sixth of it is washed out.
LOOSENING_KG_M3 = 300.0
INNER_CORNER = math.radians(20)
AT_THE_SURFACE = "may reach the surface"


def least_cover_m(target: Target) -> float | None:
    """Rounded down as it is printed, so that it is never stated thicker than it was found."""
    least = target.least_cover_m
    if least is None:
        return None
    steps = 10 if least < 20 else 1
    return math.floor(max(least, 0) * steps + 1e-9) / steps


def thinnest_cover(voids: Mapping[int, Target], *, is_alone: bool) -> str:
    """For the headline, of these targets by number."""
    covers = {n: least for n, t in voids.items() if (least := least_cover_m(t)) is not None}
    if not covers:
        return ""
    number = min(covers, key=covers.__getitem__)
    it, least = "It" if is_alone else f"Target {number}", covers[number]
    if not least:
        return f"{it} {AT_THE_SURFACE}."
    if voids[number].cover_interval_m is None:
        return f"{it} may have {metres(least)} of cover, or less."
    return f"{it} may have as little as {metres(least)} of cover."


def cover_range(target: Target) -> str:
    assert target.cover_interval_m is not None
    return f"{figure(least_cover_m(target) or 0)} to {metres(target.cover_interval_m[1])}"


def cover(target: Target) -> str:
    least = least_cover_m(target)
    if least is None or target.cover_m is None:
        return ""
    if target.cover_interval_m is None:
        if not least:
            return f"little or none: it {AT_THE_SURFACE}"
        return f"about {metres(least)} of ground above it, or less if it is wide and flat"
    if target.by_hole_alone:
        return f"{metres(target.cover_m)} at the hole, and it may be thinner beside it"
    start = f"as little as {metres(least)} of ground above it" if least else f"it {AT_THE_SURFACE}"
    return (
        f"{start}; probably about {metres(target.cover_m)}, and 9 in 10 that it is"
        f" {cover_range(target)}"
    )


def has_parts(target: Target) -> bool:
    """One body's outline is convex, so an inner corner shows that there are several."""
    edges = [b - a for a, b in _edges(target.outline)] if target.outline else []
    turns = zip(edges, edges[1:] + edges[:1], strict=True)
    return any(cmath.phase(after * before.conjugate()) < -INNER_CORNER for before, after in turns)


def size(target: Target, findings: Findings) -> str:
    mass = f"{rough(abs(target.mass_kg) / 1000)} tonnes {'missing' if target.is_void else 'extra'}"
    mass += _each_metre(target)
    fill = _fill(target, findings.assumptions)
    whole = "taken as one body, " * has_parts(target)
    if target.sides_m is not None:
        flat = whole + "flat, " * target.is_flat
        return f"{flat}about {_sides(target, findings)} if {fill} ({mass})"
    if target.radius_m is None:
        return f"{mass}; give its density with --fill for a size"
    shape = "" if target.shape_decided else f"as a {noun(target.shape, target.is_void)}, "
    return f"{whole}{shape}about {metres(2 * target.radius_m)} across if {fill} ({mass})"


def span(target: Target, findings: Findings) -> str:
    """Its size from above, for a table."""
    if target.outline and has_parts(target):
        length, width, _ = _measures(target.outline)
        return f"{figure(length)} by {metres(width)}"
    return _across(target, findings)


def _across(target: Target, findings: Findings) -> str:
    if target.sides_m is None:
        return "" if target.radius_m is None else metres(2 * target.radius_m)
    width, length, _ = target.sides_m
    if findings.layout == "line" or target.shape is Shape.HORIZONTAL_CYLINDER:
        return metres(width)
    return f"{figure(length)} by {metres(width)}"


def extent(target: Target, findings: Findings) -> str:
    """The size and place of its outline, or of its stretch of a line."""
    state = "hollow or loose" if is_loosened(findings.assumptions) else "hollow"
    what = f"the ground may be {state}" if target.is_void else "it may lie"
    if target.hollow_ends is not None:
        first, last = sorted(target.hollow_ends)
        start, end = (place(x, y, findings, at="") for x, y in (first, last))
        return f"{what} along {metres(math.dist(first, last))} of the line, from {start} to {end}"
    if target.outline is None:
        return ""
    length, width, area = _measures(target.outline)
    x, y = (f"{min(own):z.1f} to {max(own):z.1f}" for own in zip(*target.outline, strict=True))
    return (
        f"{what} over {rough(area)} m², {figure(length)} by {metres(width)} overall,"
        f" within x {x} and y {y}"
    )


def volume(target: Target, assumed: Assumptions) -> str:
    if target.volume_m3 is None or target.volume_interval_m3 is None:
        return ""
    purpose = " of loosened ground" if is_loosened(assumed) else " to fill"
    part = ", under the survey alone" * (target.shape is Shape.HORIZONTAL_CYLINDER)
    least, most = map(rough, target.volume_interval_m3)
    return (
        f"about {rough(target.volume_m3)} m³{purpose * target.is_void}{part}; 9 in 10 that it is"
        f" {least} to {most} m³"
    )


def other_reading(target: Target, assumed: Assumptions) -> str:
    """Gravity gives only the missing mass: an open void as loose soil, and the reverse."""
    if not target.is_void:
        return ""
    mass_kg, each = abs(target.mass_kg), _each_metre(target)
    if target.volume_m3 is not None:
        mass_kg, each = target.volume_m3 * (assumed.density_kg_m3 - _void_fill(assumed)), ""
    if is_loosened(assumed):
        return (
            f"an open void of about {rough(mass_kg / assumed.density_kg_m3)} m³{each} would lack"
            " the same mass (--fill air)"
        )
    # Light ground, such as peat, has less to lose.
    loss = min(LOOSENING_KG_M3, round(assumed.density_kg_m3 / 5, -1))
    return (
        f"about {rough(mass_kg / loss)} m³ of loosened soil{each}, {loss:.0f} kg/m³ lighter than"
        f" the rest, would lack the same mass (--fill {assumed.density_kg_m3 - loss:.0f})"
    )


def _void_fill(assumed: Assumptions) -> float:
    """A fill heavier than the ground describes dense bodies, and leaves voids empty."""
    return assumed.fill_kg_m3 if assumed.fill_kg_m3 < assumed.density_kg_m3 else 0.0


def _fill(target: Target, assumed: Assumptions) -> str:
    return filled(assumed, _void_fill(assumed) if target.is_void else None)


def _each_metre(target: Target) -> str:
    return " per metre of its length" * SHAPES[target.shape].is_long


def _sides(target: Target, findings: Findings) -> str:
    """Only those that the readings show: no shaft's floor, and no tunnel's ends."""
    assert target.sides_m is not None
    way = " along the line" if findings.layout == "line" else " across"
    high = f" and {metres(target.sides_m[2])} high" * (target.shape is not Shape.VERTICAL_CYLINDER)
    return f"{_across(target, findings)}{way}{high}"


def _edges(outline: tuple[Point, ...]) -> list[tuple[complex, complex]]:
    corners = [complex(*point) - complex(*outline[0]) for point in outline]
    return list(zip(corners, corners[1:] + corners[:1], strict=True))


def _measures(outline: tuple[Point, ...]) -> tuple[float, float, float]:
    """The length and width of the smallest rectangle along one of its edges, and its own area."""
    edges = _edges(outline)

    def sides(angle: float) -> list[float]:
        turned = [corner * cmath.exp(-1j * angle) for corner, _ in edges]
        parts = [z.real for z in turned], [z.imag for z in turned]
        return sorted(max(part) - min(part) for part in parts)

    width, length = min((sides(cmath.phase(b - a)) for a, b in edges), key=math.prod)
    return length, width, abs(sum((a.conjugate() * b).imag for a, b in edges)) / 2
