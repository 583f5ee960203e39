"""The seven steps of the paper's section 2.2, in order."""

from __future__ import annotations

from fielddetect.detection.classic import denoise, estimate, half_width, lines, masks, preprocess
from fielddetect.detection.classic.result import Attempt, Classification, conclude, too_few
from fielddetect.forward.bodies import Body
from fielddetect.model.arrays import Array
from fielddetect.model.options import Smoothing


def classify(
    x_m: Array,
    y_m: Array,
    anomaly_ugal: Array,
    *,
    spacing_m: float,
    smoothing: Smoothing = "mean3",
    near: Body | None = None,
) -> Classification:
    """Find the strongest anomaly by its outline (Kosková Trísková and Novák).

    Parameters
    ----------
    x_m, y_m : (n,) array
        The stations. Any lattice of them should run along the axes; a single line has y = 0.
    anomaly_ugal : (n,) array
        Negative over a void. Rows that are not numbers are left out.
    spacing_m : float
        The usual distance between stations, and the least size of a pixel.
    smoothing : {"mean3", "mean5", "gaussian"}
        The kernel of step 2.
    near : Body, optional
        The data are then taken to be free of the regional, and the peak of this body's sign close
        to it is measured as its shape. The half-width is given whenever a border can be found,
        even if the anomaly fails the tests and there is no body.

    Returns
    -------
    Classification
        One body or the reason for none, and what each step saw.

    Notes
    -----
    Each step's function says how it departs from the paper, and why.
    """
    # Not in the paper: leave out spikes, measure the noise, and make an image.
    survey = preprocess.grid_survey(x_m, y_m, anomaly_ugal, spacing_m)
    if survey is None:
        return too_few()
    grid, noise_ugal = survey.grid, survey.noise_ugal

    # 1. The histogram tells an anomaly from nonsense.
    histogram = denoise.histogram(survey.levelled_ugal, noise_ugal)

    # The paper has one high on zero. A survey has either sign, on a regional slope.
    attempts = []
    for signed in preprocess.signed_images(survey, histogram.tail_sign, near):
        # 2. Smooth, if the noise calls for it.
        levelled = signed.regional.remove(signed.ugal)
        smoother = denoise.choose_smoother(smoothing, grid, levelled, noise_ugal, signed.searched)

        # 3 and 4. Find the areas near the maximum and above half of it, in black and white.
        image = masks.level_and_threshold(signed, grid, smoother)
        if image.masks is None or (histogram.nonsense and near is None):
            attempts.append(Attempt(image))
            continue

        # 5. A line in the maximum mask means a horizontal cylinder.
        crest = lines.find_crest(image.masks, grid)

        # 6. Measure x₀.₅ from the middle to the border of the half-maximum area.
        outlines = half_width.measure(image.smoothed, grid, image.masks, crest, near)

        # 7. Estimate each shape's depth and field. The closest field wins.
        comparison = estimate.compare_shapes(image, outlines, noise_ugal, near)
        attempts.append(Attempt(image, crest, outlines, comparison))
        if near is not None and comparison is not None:
            break

    # Not in the paper: keep the sign whose body stands clearer, or the first if neither has one.
    kept = max(attempts, key=lambda attempt: attempt.found_snr) if near is None else attempts[-1]
    return conclude(kept, histogram, survey.rejected)
