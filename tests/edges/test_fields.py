import numpy as np
import pytest
from void_grids import grid

from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.fields import filter_bank
from fielddetect.edges.filters import FILTERS
from fielddetect.inputs.fields import open_field
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Line
from fielddetect.model.options import Options


def test_a_magnetic_line_is_reduced_by_its_own_bearing():
    along, (inclination, depth) = np.arange(-200, 201.0), (np.radians(55), 8)
    # A line of induced dipoles, crossed from magnetic south to north.
    down, level = np.sin(inclination), np.cos(inclination)
    squared = along**2 + depth**2
    values = (2 * (along * level - depth * down) ** 2 - squared) / squared**2
    line = Line(
        distance_m=along + 200, x=along / 2, y=along * np.sqrt(0.75), values=values, unit="nT"
    )
    filtering = filter_bank(line, [FILTERS["field"]], Treatment(pole=(55, 30)))
    found = filtering.layer(FILTERS["field"]).data.values
    assert found == pytest.approx((depth**2 - along**2) / squared**2, abs=0.01 / depth**2)
    assert "D 30°" in filtering.treatment_text()


def test_gravity_is_not_reduced_to_the_pole():
    with pytest.raises(InputError, match="magnetic data"):
        filter_bank(grid(unit="mGal"), [FILTERS["tilt"]], Treatment(pole=(60, 0)))


def test_the_highs_of_raglan_are_the_strongest_signals(shared_data):
    field = open_field(shared_data / "regional" / "raglan.mag", Options())
    chosen = FILTERS["analytic-signal"]
    signal = filter_bank(field, [chosen], Treatment(upward=60, pole=(83, -32))).layer(chosen)
    x, y = np.meshgrid(field.x, field.y)
    away = [np.hypot(x - east, y - north) for east, north in ((3300, 40200), (4480, 40150))]
    elsewhere = np.nanmax(signal.data.values[np.minimum(*away) > 600])
    assert all(np.nanmax(signal.data.values[distance < 200]) > elsewhere for distance in away)
