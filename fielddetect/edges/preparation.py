"""From values to their derivatives, by way of the transforms asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from fielddetect.edges import noise, transforms
from fielddetect.edges.derivatives import Derivatives
from fielddetect.edges.noise import GridNoise
from fielddetect.edges.spectrum import Spectrum, spectrum_of
from fielddetect.edges.transforms import Direction
from fielddetect.model.arrays import Array

# The place of a first derivative's crest depends on the second, so one height suits all filters.
_TAMED_ORDER = 2


@dataclass(frozen=True)
class Treatment:
    """What is done to the field before any filter."""

    upward: float | Literal["auto"] = 0.0  # metres
    pole: Direction | None = None
    remanence: Direction | None = None
    detrend: bool = False  # leave the regional plane out of the result

    def at_pole(self, spectrum: Spectrum) -> Spectrum:
        if self.pole is None:
            return spectrum
        return transforms.reduced_to_pole(spectrum, self.pole, self.remanence or self.pole)


class Prepared:
    """A field ready for any number of filters.

    With `horizontal`, which holds measured Gxz and Gyz, the values are Gzz.
    """

    def __init__(
        self,
        values: Array,
        steps_m: tuple[float, float],
        treatment: Treatment,
        horizontal: tuple[Array, Array] | None = None,
    ) -> None:
        self.values, self.treatment = values, treatment
        spectrum = treatment.at_pole(spectrum_of(values, steps_m))
        if treatment.detrend:
            spectrum = replace(spectrum, plane=(0.0, 0.0, 0.0))
        self.is_tamed = True
        if treatment.upward == "auto":
            order = _TAMED_ORDER - (horizontal is not None)
            self.upward_m, self.is_tamed = noise.taming_height_m(
                spectrum,
                "z" * order,
                self.noise,
                lambda height: self._noise(spectrum, order, height),
            )
        else:
            self.upward_m = treatment.upward
        parts = [
            transforms.continued_upward(spectrum_of(part, steps_m), self.upward_m)
            for part in horizontal or ()
        ]
        self.derivatives = Derivatives(
            transforms.continued_upward(spectrum, self.upward_m),
            (parts[0], parts[1]) if parts else None,
        )

    @cached_property
    def noise(self) -> GridNoise:
        return noise.measure(self.values)

    def noise_in(self, order: int) -> float:
        """The rms of the noise in a vertical derivative, in the derivatives' own units."""
        taken = order - self.derivatives.measured_order
        return self._noise(self.derivatives.spectrum, taken, self.upward_m)

    def _noise(self, spectrum: Spectrum, order: int, height_m: float) -> float:
        def transform(white: Spectrum) -> Spectrum:
            return transforms.continued_upward(self.treatment.at_pole(white), height_m)

        return noise.in_derivative(self.noise, spectrum, order, transform)
