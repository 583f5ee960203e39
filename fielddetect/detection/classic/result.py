"""What the classic method hands back, with each step's picture and its account in words.

All is in the frame of the stations given, so the words never quote a position or a bearing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fielddetect.detection.classic.denoise import Histogram
from fielddetect.detection.classic.estimate import MIN_SNR, Comparison, Estimate
from fielddetect.detection.classic.half_width import AGREEING_SHARE, MAX_OVERHANG, Outline
from fielddetect.detection.classic.lines import Crest, HoughLine
from fielddetect.detection.classic.masks import HALF_LEVEL, MAXIMUM_LEVEL, Masks, PreparedImage
from fielddetect.detection.classic.preprocess import MIN_STATIONS
from fielddetect.forward.bodies import Body
from fielddetect.forward.ideal import mass_kg
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.messages import Message
from fielddetect.model.shapes import Shape

_KERNELS = {"mean3": "3 × 3 mean", "mean5": "5 × 5 mean", "gaussian": "Gaussian filter"}
_LINE_KERNELS = _KERNELS | {"mean3": "3-point mean", "mean5": "5-point mean"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Pictures:
    """Each step's image, indexed [y, x]. A single line of stations gives one row.

    Fields have the regional removed, keep their sign, and are NaN away from the stations.
    """

    x_m: Array
    y_m: Array
    field_ugal: Array
    histogram_counts: Indices
    histogram_edges_ugal: Array
    smoothed_ugal: Array
    maximum_mask: Mask
    maximum_level: float  # 0.98, or the lower share of the peak at which a line showed
    half_mask: Mask
    thinned_mask: Mask
    lines: tuple[HoughLine, ...]  # the middle line, then its borders at half height


@dataclass(frozen=True, eq=False, kw_only=True)
class Classification:
    """The strongest anomaly as a body, or the reason why there is none."""

    body: Body | None = None
    reason: str = ""  # empty when there is a body
    is_nonsense: bool = False  # too few stations, no variation, or the histogram of white noise
    half_width_m: float | None = None
    mass_kg: float | None = None  # negative for a void; per metre for a cylinder
    depth_by_shape_m: Mapping[Shape, float] = field(default_factory=dict)
    errnum_by_shape: Mapping[Shape, float] = field(default_factory=dict)  # the shapes compared
    noise_ugal: float | None = None
    rejected: tuple[int, ...] = ()  # bad readings, as indices into the input
    steps: tuple[tuple[str, str], ...] = ()  # a title, and what the step saw and decided
    pictures: Pictures | None = None  # None if the stations make no image


@dataclass(frozen=True, eq=False)
class Attempt:
    """How far the steps got with the strongest peak of one image."""

    image: PreparedImage
    crest: Crest | None = None
    outlines: Sequence[Outline] = ()
    comparison: Comparison | None = None

    @property
    def has_desired_outline(self) -> bool:
        return any(outline.is_desired for outline in self.outlines)

    @property
    def found_snr(self) -> float:
        """The best body's peak over the background, or zero if it does not count as found.

        The paper has no such test. But every survey has a highest bump, and it is often round.
        """
        snr = self.comparison.snr if self.comparison and self.has_desired_outline else 0.0
        return snr if snr >= MIN_SNR else 0.0


def too_few() -> Classification:
    reason = f"an outline needs at least {MIN_STATIONS} stations near one another"
    steps = (("Gridding", f"No image was made: {reason}."),)
    return Classification(reason=reason, is_nonsense=True, steps=steps)


def conclude(attempt: Attempt, histogram: Histogram, rejected: tuple[int, ...]) -> Classification:
    """The result of the attempt that was kept."""
    reason = histogram.nonsense or _why_not(attempt)
    result = Classification(
        reason=reason,
        is_nonsense=bool(histogram.nonsense),
        noise_ugal=histogram.noise_ugal,
        rejected=rejected,
        steps=tuple(_steps(attempt, histogram, len(rejected), reason)),
        pictures=_pictures(attempt, histogram),
    )
    if (comparison := attempt.comparison) is None:
        return result
    best = comparison.best
    depths_m = {
        shape: shape.depth_per_half_width * comparison.estimates.get(shape, best).half_width_m
        for shape in Shape
    }
    result = replace(
        result,
        half_width_m=best.half_width_m,
        depth_by_shape_m=depths_m,
        errnum_by_shape=comparison.errnums,
    )
    if reason:
        return result
    body = replace(best.body, amplitude_ugal=attempt.image.sign * best.body.amplitude_ugal)
    return replace(
        result, body=body, mass_kg=mass_kg(body.shape, body.amplitude_ugal, body.depth_m)
    )


def _why_not(attempt: Attempt) -> str:
    if attempt.found_snr:
        return ""
    if attempt.image.masks is None or attempt.has_desired_outline:
        return "no anomaly stands clear of the noise and the uneven ground"
    is_enclosed = any(outline.is_enclosed for outline in attempt.outlines)
    if is_enclosed or not attempt.image.masks.reaches_edge(attempt.image.grid.covered):
        return "the outline of the strongest anomaly is neither a line nor a circle"
    return "the strongest anomaly runs off the edge of the survey, so its outline is not seen"


def _pictures(attempt: Attempt, histogram: Histogram) -> Pictures:
    image, grid = attempt.image, attempt.image.grid
    nothing = np.zeros_like(grid.covered)
    crest = attempt.crest or Crest(MAXIMUM_LEVEL, nothing, nothing)
    return Pictures(
        x_m=grid.x_m,
        y_m=grid.y_m,
        field_ugal=np.where(grid.covered, image.sign * image.levelled, np.nan),
        histogram_counts=histogram.counts,
        histogram_edges_ugal=histogram.edges_ugal,
        smoothed_ugal=np.where(grid.covered, image.sign * image.smoothed, np.nan),
        maximum_mask=crest.mask,
        maximum_level=crest.level,
        half_mask=image.masks.above(HALF_LEVEL) if image.masks and attempt.crest else nothing,
        thinned_mask=crest.thinned,
        lines=(crest.middle, *crest.borders) if crest.middle else (),
    )


def _steps(
    attempt: Attempt, histogram: Histogram, rejected: int, reason: str
) -> Iterator[tuple[str, str]]:
    image, crest, comparison = attempt.image, attempt.crest, attempt.comparison
    yield "Gridding", _gridding(image, rejected)
    yield Message("histogram", "Histogram"), _histogram(histogram)
    if image.masks is not None and crest is not None:
        yield Message("smoothing", "Smoothing"), _smoothing(image, histogram.noise_ugal)
        yield Message("masks", "Masks"), _masks(image, image.masks)
        yield Message("thinning", "Thinning"), _thinning(crest)
        yield Message("lines", "Line detection"), _line_detection(image, crest)
        yield "Outline", _outlines(attempt)
    if comparison is not None:
        yield Message("half_width", "Half-width"), _half_width(attempt, comparison.best)
        yield "Depth and mass", _depth_and_mass(comparison.best, image.sign)
        yield "ErrNum", _errnum(comparison)
    if reason or comparison is None:
        yield Message("result", "Result"), f"No desired anomaly: {reason}."
    else:
        kind = "lighter" if image.sign < 0 else "denser"
        yield (
            Message("result", "Result"),
            f"A {_name(comparison.best.body.shape)}, {kind} than the ground around it.",
        )


def _gridding(image: PreparedImage, rejected: int) -> str:
    grid = image.grid
    rows, columns = grid.covered.shape
    size = f"a profile of {rows * columns}" if grid.is_line else f"an image of {columns} × {rows}"
    text = f"{len(grid.station_x_m)} stations made {size} pixels of {grid.pixel_m:,.2f} m"
    if rejected:
        text += f", after leaving out {_count(rejected, 'bad reading')}"
    if not image.regional.quiet.any():
        return f"{text}. The regional field was already removed."
    return f"{text}. The regional level and slope were taken from the ground around the anomaly."


def _histogram(histogram: Histogram) -> str:
    if histogram.nonsense:
        return f"The data are nonsense: {histogram.nonsense}."
    return (
        f"The readings span {np.ptp(histogram.edges_ugal):,.1f} µGal, with their mean "
        f"{_percent(histogram.mean_position)} of the way up (noise alone puts it near the middle). "
        f"The noise between neighbours is {histogram.noise_ugal:,.1f} µGal."
    )


def _smoothing(image: PreparedImage, noise_ugal: float) -> str:
    smoother = image.smoother
    if not smoother.passes:
        return "None: the peak is as clear of the noise as it needs to be, or can be made."
    kernel = (_LINE_KERNELS if image.grid.is_line else _KERNELS)[smoother.kind]
    times = "once" if smoother.passes == 1 else f"{smoother.passes} times"
    left_ugal = noise_ugal * np.median(smoother.noise_gain[image.grid.covered])
    return f"The {kernel} was applied {times}, which leaves {left_ugal:,.1f} µGal of noise."


def _masks(image: PreparedImage, masks: Masks) -> str:
    return (
        f"The anomaly is a {'low' if image.sign < 0 else 'high'} of {masks.height_ugal:,.1f} µGal. "
        f"The {_percent(MAXIMUM_LEVEL)} mask holds "
        f"{_count(int(masks.above(MAXIMUM_LEVEL).sum()), 'pixel')}, and the "
        f"{_percent(HALF_LEVEL)} mask {int(masks.above(HALF_LEVEL).sum())}."
    )


def _thinning(crest: Crest) -> str:
    text = (
        f"Golay L thinning took the {_percent(crest.level)} mask from "
        f"{_count(int(crest.mask.sum()), 'pixel')} to {int(crest.thinned.sum())}."
    )
    if crest.level < MAXIMUM_LEVEL:
        return (
            f"The {_percent(MAXIMUM_LEVEL)} mask showed no line, so the level was lowered. {text}"
        )
    return text


def _line_detection(image: PreparedImage, crest: Crest) -> str:
    if image.grid.is_line:
        return "A single line of stations cannot show a strike, so no shape is ruled out."
    if crest.middle is None:
        return "No line showed in the Hough transform, even with the mask at lower levels."
    borders = _count(len(crest.borders), "straight border")
    return f"The Hough transform found a middle line, with {borders} at half height."


def _outlines(attempt: Attempt) -> str:
    if not attempt.outlines:
        return "The field does not fall to half its peak inside the survey."
    if attempt.image.grid.is_line and attempt.has_desired_outline:
        return "The profile falls to half its peak on both sides, about evenly."
    return " ".join(map(_outline, attempt.outlines))


def _outline(outline: Outline) -> str:
    figure = "band" if outline.ruler.is_band else "circle"
    if not outline.is_enclosed:
        return f"Taken as a {figure}, it has a border on one side only."
    if outline.overhang > MAX_OVERHANG:
        return f"It is no {figure}: {_percent(outline.overhang)} of the area lies well outside one."
    agreeing = int(outline.agreement * 10 + 1e-9)
    return (
        f"It is {'a' if outline.is_desired else 'no'} {figure}: {agreeing} in 10 distances from "
        f"the middle to the border agree, and {AGREEING_SHARE * 10:.0f} must."
    )


def _half_width(attempt: Attempt, best: Estimate) -> str:
    outline = next(o for o in attempt.outlines if best.body.shape in o.shapes)
    return (
        f"From the middle {'line' if outline.ruler.is_band else 'point'} to the border is "
        f"{outline.reading.half_width_m:,.1f} m. Corrected for the smoothing and the regional, "
        f"the half-width is {best.half_width_m:,.1f} m."
    )


def _depth_and_mass(best: Estimate, sign: float) -> str:
    body = best.body
    tonnes = mass_kg(body.shape, body.amplitude_ugal, body.depth_m) / 1000
    return (
        f"For a {_name(body.shape)}, depth = {body.shape.depth_per_half_width:.3f} × "
        f"{best.half_width_m:,.1f} m = {body.depth_m:,.1f} m. A peak of "
        f"{body.amplitude_ugal:,.1f} µGal then means {tonnes:,.1f} t"
        f"{'' if body.shape is Shape.SPHERE else ' per metre'} of "
        f"{'missing' if sign < 0 else 'extra'} mass."
    )


def _errnum(comparison: Comparison) -> str:
    scores = ", ".join(
        f"{_name(shape)} {score:,.2f}" for shape, score in comparison.errnums.items()
    )
    choice = "the lowest wins" if len(comparison.errnums) > 1 else "no other shape is in question"
    return (
        f"{scores.capitalize()}: {choice}. The {_name(comparison.best.body.shape)} stands "
        f"{comparison.snr:,.1f} times above what it leaves unexplained, and must stand "
        f"{MIN_SNR:g}."
    )


def _name(shape: Shape) -> str:
    return shape.value.replace("_", " ")


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def _percent(share: float) -> str:
    return f"{share * 100:.0f} %"
