"""Synthetic rows under the headers that receivers write."""

import numpy as np
import pytest

from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import load

NAN = np.nan
EMLID = (
    "Description,Longitude,Latitude,Ellipsoidal height,Easting RMS,Northing RMS,Elevation RMS,"
    "Lateral RMS,Antenna height,Antenna height units,Solution status,Correction type"
)


@pytest.fixture
def listed(tmp_path):
    def read(header, rows, columns=None):
        lines = [f"P{i},{500_000.5 + 2 * i},5600000.5,50.{i}23,{row}" for i, row in enumerate(rows)]
        head = [f"Name,Easting,Northing,Elevation,{header}"] if header else []
        (tmp_path / "pegs.csv").write_text("\n".join([*head, *lines]) + "\n")
        return read_positions(load(tmp_path / "pegs.csv"), columns=columns)

    return read


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        (
            EMLID,
            [
                f",15.0,50.5,95.1,0.3,0.3,{rms},0.4,2.1,m,{status},RTK"
                for rms, status in ((0.012, "FIX"), (0.03, "FLOAT"), (0.8, "SINGLE"))
            ],
            [0.012, 0.2, 3],
        ),
        ("HRMS,VRMS", ["0.5,0.004", "0.5,0.02", "0.5,0.3"], [0.01, 0.02, 0.3]),
        (
            "Horizontal Precision,Vertical Precision,Solution Type",
            ['0.5,0.02,"Fixed,Phase Diff"', '0.5,0.02,"Float,Phase Diff"', "0.5,0.02,Code Diff"],
            [0.02, 0.2, 1],
        ),
        ("CQ 3D,CQ 2D,CQ 1D", ["0.5,0.4,0.02"] * 3, [0.02] * 3),
        ("Sub class", ["GPS Fixed", "GPS Fixed", "GPS Code Only"], [0.015, 0.015, 1]),
        ("Fix ID,Vertical Accuracy (m)", ["4,0.02", "5,0.02", "1,0.02"], [0.02, 0.2, 3]),
        ("FIXTYPE,QUALITY,V_RMS", ["3,4,0.02", "3,4,0.02", "3,5,0.03"], [0.02, 0.02, 0.2]),
        ("Q,sdu(m)", ["1,0.02", "1,0.02", "2,0.03"], [0.02, 0.02, 0.2]),
        ("Fix,CORR_AGE_SEC", ["RTK fix,1", "RTK fix,210", "RTK float,1"], [0.015, 0.2, 0.2]),
        ("Vert Prec (mm)", ["12", "20", "300"], [0.012, 0.02, 0.3]),
        ("Vertical accuracy 95% (m)", ["0.0392"] * 3, [0.02] * 3),
        (
            None,
            [
                f"HSDV:0.5 VSDV:0.02 STATUS:{status} SATS:13"
                for status in ("FIXED", "FLOAT", "AUTO")
            ],
            [0.02, 0.2, 3],
        ),
        ("VRMS,Status", ["0.02,FIX", "0.02,FIX", ","], [0.02, 0.02, NAN]),
        ("Status", ["FIX", "FIX", "FIX", "levelled", "coasting"], [0.015] * 3 + [NAN, 0.2]),
    ],
)
def test_what_receivers_write_gives_the_sd(listed, header, rows, expected):
    assert listed(header, rows).receiver.sd_m == pytest.approx(expected, rel=0.01, nan_ok=True)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Height SD", ["0.002", "0.003", "0.002"]),
        ("Status", ["fixed", "adjusted", "adjusted"]),
        ("Remark", ["single reading", "float valve", "fix the peg"]),
        ("Quality", ["1", "4", "5"]),
        ("H RMS,HDOP,VDOP", ["0.02,0.9,1.4"] * 3),
    ],
)
def test_a_levelled_list_is_no_receivers(listed, header, rows):
    assert listed(header, rows).receiver is None


def test_columns_can_be_chosen_and_ignored(listed):
    rows = ["0.02,FLOAT"] * 3
    assert listed("dv,Status", rows, "height_sd=dv,fix=-").receiver.sd_m == pytest.approx(
        [0.02] * 3
    )


def test_a_status_that_is_not_understood_is_told(listed):
    assert any("not understood" in note for note in listed("Fix type", ["A", "B", "A"]).warnings)


def test_times_give_the_order_of_measuring(listed):
    times = ["2025-05-12 13:02:11.2 UTC+02:00", "2025-05-13 08:00:00", "2025-05-12 9:40:00"]
    pegs = listed("VRMS,Averaging start", [f"0.02,{time}" for time in times])
    assert pegs.receiver.turn.tolist() == [1, 2, 0]
