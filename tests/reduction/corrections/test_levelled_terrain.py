"""Terrain from levelled heights, on a synthetic endless bank whose pull is summed here."""

import numpy as np
import pytest
import sites

import fielddetect
from fielddetect.model.messages import code_of

CREST_AND_ONE_SIDE = (-1.8, 0, 1.8, 4.5)
EDGES_AND_TOES = (-20, -12.5, -7, -2.5, 2.5, 12.5, 20)


def bank_m(y):
    """4 m high, with a crest 5 m wide and slopes of 1 in 2.5."""
    return np.clip((12.5 - np.abs(y)) / 2.5, 0, 4)


def lacking_ugal(y):
    """What the bank leaves in a simple Bouguer anomaly: thin upright sheets, less the slab."""
    across, z = np.arange(-12.5, 12.5, 0.01) + 0.005, bank_m(y)[:, None] + 0.25
    apart2 = (across - y[:, None]) ** 2
    sheets = np.log((apart2 + z**2) / (apart2 + (z - bank_m(across)) ** 2))
    return sites.G * 1900 * (sheets.sum(axis=1) * 0.01 - 2 * np.pi * bank_m(y))


def lines(offsets, count=30, step=2.0, seed=1):
    x, y = (a.ravel() for a in np.meshgrid(np.arange(count) * step, offsets))
    rng = np.random.default_rng(seed)
    return x + rng.normal(0, 0.1, x.size), y + rng.normal(0, 0.1, x.size), rng.normal(0, 3, x.size)


def table(path, x, y, heights, ugal, column="anomaly_mgal"):
    rows = (
        f"{a:.3f},{b:.3f},{h:.3f}," + ("" if np.isnan(g) else f"{g / 1000:.4f}")
        for a, b, h, g in zip(x, y, heights, ugal, strict=True)
    )
    path.write_text("\n".join([f"x_m,y_m,elevation_m,{column}", *rows]))
    return path


def codes(survey):
    return {code_of(warning) for warning in survey.warnings}


def error_ugal(survey, noise):
    return np.std(survey.anomaly_mgal * 1000 - noise)


def doubt_ugal(survey):
    return 1000 * np.sqrt((survey.shared_errors_mgal**2).sum(axis=1).mean())


@pytest.mark.parametrize("pipe", [0, 1])
def test_a_bank_is_no_tunnel_but_a_pipe_through_it_is(pipe):
    x, y, noise = lines(CREST_AND_ONE_SIDE)
    ugal = lacking_ugal(y) + noise + pipe * sites.tunnel(x, y, (37, 0), bank_m(y) - 0.25, 1.2)
    found = fielddetect.detect(x, y, ugal / 1000, elevation_m=bank_m(y))
    assert found.verdict == ("anomaly" if pipe else "none")
    assert [round(t.x) for t in found.targets if t.probability >= 0.5] == [37] * pipe


def test_levelled_edges_and_toes_mend_the_correction_and_shrink_its_doubt(tmp_path):
    x, y, noise = lines(CREST_AND_ONE_SIDE)
    ugal = lacking_ugal(y) + noise
    bare = fielddetect.read(table(tmp_path / "a.csv", x, y, bank_m(y), ugal))
    more_x, more_y, _ = lines(EDGES_AND_TOES, 5, 15.0)
    x, y, ugal = np.r_[x, more_x], np.r_[y, more_y], np.r_[ugal, more_x * np.nan]
    full = fielddetect.read(table(tmp_path / "b.csv", x, y, bank_m(y), ugal))
    assert error_ugal(full, noise) < min(1.5, error_ugal(bare, noise) / 2)
    assert doubt_ugal(full) < doubt_ugal(bare) / 2
    assert error_ugal(bare, noise) < 2 * doubt_ugal(bare)


def test_unread_pegs_count_and_the_station_table_keeps_the_doubts(tmp_path, run):
    x, y, noise = lines(CREST_AND_ONE_SIDE, 15)
    mgal = 4000 + (lacking_ugal(y) + noise - 228.9 * bank_m(y)) / 1000
    visits = enumerate([*range(30), 0, *range(30, 60), 0])
    book = [f"P{i},{8 + n // 20}:{n % 20 * 3:02},{mgal[i]:.4f}" for n, i in visits]
    (tmp_path / "book.csv").write_text("\n".join(["station,time,reading_mgal", *book]))
    more_x, more_y, _ = lines(EDGES_AND_TOES, 3, 15.0)
    points = enumerate(zip(np.r_[x, more_x], np.r_[y, more_y], strict=True))
    pegs = [f"P{i},{a:.3f},{b:.3f},{50 + bank_m(b):.3f}" for i, (a, b) in points]
    never_levelled = "Q,10,-9,0.000"
    (tmp_path / "pegs.csv").write_text(
        "\n".join(["name,x_m,y_m,elevation_m", *pegs, never_levelled])
    )
    direct = fielddetect.read(tmp_path / "book.csv", stations=tmp_path / "pegs.csv")
    [note] = [one for one in direct.warnings if code_of(one) == "terrain_from_heights"]
    assert note.values["spot_heights"] == len(more_x)
    run("reduce", "book.csv", "--stations", "pegs.csv", "-o", "reduced.csv")
    again = fielddetect.read(tmp_path / "reduced.csv")
    assert again.anomaly_mgal == pytest.approx(direct.anomaly_mgal, abs=1e-4)
    assert doubt_ugal(again) == pytest.approx(doubt_ugal(direct), rel=0.05)


@pytest.mark.parametrize(
    ("lacks", "column", "corrected", "code"),
    [
        (1, "anomaly_mgal", True, "lacked_terrain"),
        (0, "anomaly_mgal", False, "had_terrain"),
        (1, "complete_bouguer_anomaly_mgal", False, None),
        (0, "simple_bouguer_anomaly_mgal", True, "terrain_from_heights"),
    ],
)
def test_the_file_or_else_its_values_say_whether_terrain_is_out(
    tmp_path, lacks, column, corrected, code
):
    x, y, noise = lines((-8, -5, -2, 0, 2, 5, 8), 20)
    ugal = lacks * lacking_ugal(y) + noise + sites.tunnel(x, y, (20, 0), bank_m(y) - 0.25, 1.2)
    ugal[17] += 150
    survey = fielddetect.read(table(tmp_path / "a.csv", x, y, bank_m(y), ugal, column))
    assert (np.ptp(survey.anomaly_mgal * 1000 - ugal) > 5) == corrected
    assert code is None or code in codes(survey)


@pytest.mark.parametrize("ground", ["level", "slope", "scatter", "wrong heights"])
def test_even_ground_is_left_alone(tmp_path, ground):
    x, y, noise = lines(np.arange(12) * 2.0, 12)
    heights = {
        "level": 0 * x,
        "slope": 0.12 * x - 0.05 * y,
        "scatter": np.random.default_rng(2).normal(0, 0.15, x.size),
        "wrong heights": np.isin(np.arange(x.size), [5, 40, 77, 100]) * 1.0,
    }[ground]
    path = table(tmp_path / "a.csv", x, y, 50 + heights, noise, "simple_bouguer_anomaly_mgal")
    survey = fielddetect.read(path)
    assert "terrain" not in survey.corrected_for
    assert survey.anomaly_mgal == pytest.approx(noise / 1000, abs=6e-5)


def test_pegs_that_are_not_yet_levelled_make_no_pit(tmp_path):
    x, y, noise = lines(np.arange(12) * 2.0, 12)
    done = x < 13
    ugal = np.where(done, noise, np.nan)
    path = table(tmp_path / "a.csv", x, y, 1.5 * done, ugal, "simple_bouguer_anomaly_mgal")
    assert "terrain" not in fielddetect.read(path).corrected_for


def test_a_line_across_a_bank_takes_it_to_run_on(tmp_path):
    y = np.arange(-30, 30.1, 1.5)
    path = table(tmp_path / "a.csv", 0 * y, y, bank_m(y), lacking_ugal(y))
    assert error_ugal(fielddetect.read(path), 0) < np.std(lacking_ugal(y)) / 5


def test_the_correction_is_the_same_turned_moved_and_shuffled(tmp_path):
    x, y, noise = lines(CREST_AND_ONE_SIDE)
    heights, ugal = bank_m(y), lacking_ugal(y) + noise
    order = np.random.default_rng(3).permutation(x.size)
    moved = ((x + 1j * y) * np.exp(2.1j) + 512_000 + 5_620_000j)[order]
    one = fielddetect.read(table(tmp_path / "a.csv", x, y, heights, ugal))
    other = fielddetect.read(
        table(tmp_path / "b.csv", moved.real, moved.imag, heights[order] + 300, ugal[order])
    )
    assert np.ptp(other.anomaly_mgal - one.anomaly_mgal[order]) < 0.0005
    assert doubt_ugal(other) == pytest.approx(doubt_ugal(one), rel=0.2)


def test_on_a_long_bank_the_doubts_stay_few_and_hold_the_error(tmp_path):
    x, y, _ = lines(CREST_AND_ONE_SIDE, 260)
    survey = fielddetect.read(table(tmp_path / "a.csv", x, y, bank_m(y), lacking_ugal(y)))
    patterns, left = survey.shared_errors_mgal * 1000, survey.anomaly_mgal * 1000
    patterns, left = patterns - patterns.mean(axis=0), left - left.mean()
    sizes = np.linalg.solve(patterns.T @ patterns + np.eye(patterns.shape[1]), patterns.T @ left)
    assert patterns.shape[1] < 200
    assert np.std(left - patterns @ sizes) < 0.7
    assert np.mean(sizes**2) < 2


def test_a_cave_under_a_high_plateau_is_found():
    x, y, noise = lines(np.arange(14) * 50.0, 14, 50.0)
    heights = 400 + 300 * (1 + np.tanh((x - 250) / 80))
    cave = -2e8 / ((x - 500) ** 2 + (y - 300) ** 2 + 100**2) ** 1.5
    found = fielddetect.detect(x, y, (noise + cave) / 1000, elevation_m=heights)
    assert (found.targets[0].x, found.targets[0].y) == pytest.approx((500, 300), abs=25)


@pytest.mark.parametrize(("wave_m", "is_corrected"), [(120, False), (14, True)])
def test_low_waves_are_corrected_only_if_they_are_steep(tmp_path, wave_m, is_corrected):
    """Their pull varies by about 2πGρ k A (2s + A / 2): 1 µGal or 8."""
    x, y, noise = lines((0, 2, 4), count=120)
    heights = 50 + 0.33 * np.sin(2 * np.pi * x / wave_m)
    path = table(tmp_path / "a.csv", x, y, heights, noise, "simple_bouguer_anomaly")
    assert ("terrain_from_heights" in codes(fielddetect.read(path))) == is_corrected
