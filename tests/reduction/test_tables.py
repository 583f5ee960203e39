import numpy as np

from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.reduction.corrections.setting import SiteFiles
from fielddetect.reduction.observed import reduce_observed


def test_observed_gravity_keeps_its_sensor_height_and_shared_errors():
    x = np.arange(5.0)
    table = Survey(
        x_m=x,
        y_m=0 * x,
        anomaly_mgal=0 * x,
        elevation_m=x / 100,
        observed=True,
        sensor_height_m=0.6,
        shared_errors_mgal=x[:, None] / 1000,
    )
    survey = reduce_observed(table, Options(), SiteFiles()).survey()
    assert survey.sensor_height_m == 0.6
    assert np.array_equal(survey.shared_errors_mgal, table.shared_errors_mgal)
