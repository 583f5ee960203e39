"""Synthetic sites of thousands of stations, with known bodies. The ground is the product's own."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape
from fielddetect.simulation import scenario

SPACING_M = 2.0


@dataclass(frozen=True)
class Large:
    x: np.ndarray
    y: np.ndarray
    ugal: np.ndarray
    bodies: list[Body]

    def write(self, path: Path) -> str:
        rows = np.c_[self.x, self.y, self.ugal / 1000]
        np.savetxt(path, rows, "%.3f,%.3f,%.5f", header="x_m,y_m,anomaly_mgal", comments="")
        return str(path)

    def score(self, targets: list[dict]) -> tuple[int, int]:
        """Bodies found, and other targets called. A body found twice counts as one of those."""
        left = [target for target in targets if target["probability"] >= 0.5]
        found = 0
        for body in sorted(self.bodies, key=lambda b: b.shape is Shape.HORIZONTAL_CYLINDER):
            misses = [body.distance_m(np.array(t["x"]), np.array(t["y"])) for t in left]
            if misses and min(misses) < max(body.depth_m / 2, 1.5 * SPACING_M):
                left.pop(int(np.argmin(misses)))
                found += 1
        return found, len(left)


def make(columns: int, rows: int, count: int, seed: int) -> Large:
    """On a wide site, the first body is deep and wide and the second a tunnel across all of it."""
    rng = np.random.default_rng([seed, columns, rows])
    sides = SPACING_M * np.array([columns - 1, rows - 1])
    x, y = scenario.lay_out(*sides, SPACING_M, rng)
    bodies: list[Body] = []
    while len(bodies) < count:
        at, depth = sides * rng.uniform(0.08, 0.92, 2), rng.uniform(3, 8)
        shape, strike = (
            rng.choice([Shape.SPHERE] * 3 + [Shape.VERTICAL_CYLINDER]),
            rng.uniform(0, 180),
        )
        if rows < 10 and rng.random() < 0.5:
            shape, strike = Shape.HORIZONTAL_CYLINDER, rng.uniform(-20, 20)
        elif count > 2 and not bodies:
            shape, depth = Shape.SPHERE, min(0.18 * sides[0], 40)
        elif count > 2 and len(bodies) == 1:
            shape, strike = Shape.HORIZONTAL_CYLINDER, strike if rows >= 10 else 0
        body = Body(Shape(shape), *at, depth, -rng.uniform(30, 60), strike)
        if all(
            min(p.distance_m(np.array(q.x_m), np.array(q.y_m)) for p, q in ((body, b), (b, body)))
            > 15
            for b in bodies
        ):
            bodies.append(body)
    made = scenario.make_site(x, y, bodies, 2.5, rng)
    return Large(x, y, scenario.measured_ugal(made, scenario.Conditions(), rng), bodies)
