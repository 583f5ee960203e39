"""The report of a comparison, on synthetic visits."""

import base64
import html
import re

import numpy as np
import pytest
import sites

import fielddetect

HOSTILE = "<img src=x>"


def both_visits(path, x, y, at):
    """A week apart. A void of 45 m³ opens beside an old dense body, and the ground over it sinks."""
    rng, lines = np.random.default_rng(100), ["station,date,x_m,y_m,elevation_m,anomaly_mgal"]
    lasting, relief = -sites.sphere(x, y, (2, at[1]), 3, 2.5), rng.normal(100, 0.1, len(x))
    for later, day in enumerate(("2024-03-05", "2024-03-12")):
        ugal = lasting + later * sites.sphere(x, y, at, 4, 2.2) + rng.normal(0, 2, len(x))
        height = relief - later * 0.04 * (np.hypot(x - at[0], y - at[1]) < 1)
        names = [HOSTILE, *(f"P{row}" for row in range(1, len(x)))]
        lines += [
            f"{names[i]},{day},{x[i]},{y[i]},{height[i]:.3f},{ugal[i] / 1000:.4f}"
            for i in range(later, len(x))
        ]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("rows", [9, 1], ids=["area", "line"])
def test_the_report_shows_both_visits_on_one_scale(tmp_path, rows):
    x, y = sites.lattice(12 if rows > 1 else 30, rows)
    table = both_visits(tmp_path / "site.csv", x, y, (14, rows - 1))
    fielddetect.compare(table, output=tmp_path / "change.html")
    page = (tmp_path / "change.html").read_text(encoding="utf-8")
    assert HOSTILE not in page
    assert str(tmp_path) not in page

    first, visits = (
        html.unescape(part).replace("\xa0", " ") for part in page.split("<section")[1:3]
    )
    assert "Ground was lost" in first
    assert "Before: site.csv, 2024-03-05" in first
    if rows > 1:
        assert float(re.search(r"on average ([\d.]+) m³ a day", first)[1]) == pytest.approx(
            45 / 7, rel=0.4
        )
    assert "sank 40 mm" in visits
    assert re.search(r">\s*loss\s*<", visits) and not re.search(r">\s*void\s*<", visits)
    assert re.search(f"<td>{HOSTILE}</td>.*read only before", visits)

    pictures = [base64.b64decode(one).decode() for one in re.findall(r'base64,([^"]+)', visits)]
    scales = [set(re.findall(r">([−-]\d+)</text>", svg)) for svg in pictures]
    assert len(scales) == 4
    assert scales[0] == scales[1] == scales[2] != set()
