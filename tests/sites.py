"""Surveys for tests, built from Newton's law and not from the product's own formulas."""

from dataclasses import dataclass, replace

import numpy as np

import fielddetect

G = 6.6743e-3  # µGal m²/kg
AIR = -1900.0


def lattice(columns=16, rows=16, spacing=2.0):
    x, y = np.meshgrid(np.arange(columns) * spacing, np.arange(rows) * spacing)
    return x.ravel(), y.ravel()


def sphere(x, y, at, depth, radius, contrast=AIR):
    mass = 4 / 3 * np.pi * radius**3 * contrast
    return G * mass * depth / ((x - at[0]) ** 2 + (y - at[1]) ** 2 + depth**2) ** 1.5


def tunnel(x, y, at, depth, radius, strike=0.0, contrast=AIR):
    across = (x - at[0]) * np.cos(np.radians(strike)) - (y - at[1]) * np.sin(np.radians(strike))
    return 2 * G * np.pi * radius**2 * contrast * depth / (across**2 + depth**2)


def shaft(x, y, at, top, radius, contrast=AIR):
    return G * np.pi * radius**2 * contrast / np.sqrt((x - at[0]) ** 2 + (y - at[1]) ** 2 + top**2)


def room(x, y, at, sides, cover, strike=0.0, contrast=AIR, rise=0.0):
    """A box of (width, length, height), as thin upright columns. The sensor is 0.25 m up."""
    counts = [int(np.clip(side / 0.2, 4, 90)) for side in sides[:2]]
    u, v = np.meshgrid(
        *((np.arange(n) + 0.5) / n * s - s / 2 for n, s in zip(counts, sides, strict=False))
    )
    places = complex(*at) + (u + 1j * v).ravel() * np.exp(-1j * np.radians(strike))
    squared = np.abs((x + 1j * y)[:, None] - places) ** 2
    top = np.reshape(cover + 0.25 + rise, (-1, 1))
    pull = (squared + top**2) ** -0.5 - (squared + (top + sides[2]) ** 2) ** -0.5
    return G * contrast * sides[0] * sides[1] * pull.mean(axis=1)


@dataclass(frozen=True)
class Readings:
    x: np.ndarray
    y: np.ndarray
    ugal: np.ndarray

    def detect(self, **options):
        return fielddetect.detect(self.x, self.y, self.ugal / 1000, **options)

    def plus(self, ugal):
        return replace(self, ugal=self.ugal + ugal)

    def only(self, kept):
        return Readings(self.x[kept], self.y[kept], self.ugal[kept])

    def write(self, path):
        rows = np.c_[self.x, self.y, self.ugal / 1000]
        np.savetxt(path, rows, "%.3f,%.3f,%.5f", header="x_m,y_m,anomaly_mgal", comments="")
        return str(path)


def ground(x, y, seed=0, noise=3.0):
    """A regional slope and the meter's noise."""
    return Readings(
        x, y, 2500 + 0.8 * x - 0.5 * y + np.random.default_rng(seed).normal(0, noise, len(x))
    )


def cellar(seed=0):
    """An air-filled sphere 4.6 m across, 4 m under (13, 17): -40 µGal."""
    x, y = lattice()
    return ground(x, y, seed).plus(sphere(x, y, (13, 17), 4.0, 2.3))


def called(findings):
    return [target for target in findings.targets if target.probability >= 0.5]
