import pytest

from fielddetect.formats.columns.names import meaning

NAMES = {
    "x": "x_m|X (m)|Easting|UTM_E|Rechtswert|xCoord|position x|Este",
    "y": "Y|northing_ft|UTM North|Hochwert|Norte",
    "longitude": "Lon|LONGITUDE (°)|Längengrad|Longitud|zeměpisná délka",
    "latitude": "lat_deg|Latitude N|Breite|šířka",
    "distance": "Profile distance (m)|chainage|position_m|Station (m)|Staničení|Distancia",
    "elevation": "Elevations (m)|z|Höhe|altitude_m|Cota|výška|height above geoid",
    "anomaly": "anomaly_mgal|BouguerAnomaly|CBA|Anomalía|Δg|residual|Bouguer gravity|anomálie",
    "gravity": "g|G_D (mGal)|gravite_mGal|Schwere|gravedad|CorrGrav|tide corrected gravity",
    "reduction": "bouguer_mgal|free_air_mgal",
    "magnetic": "total_field_anomaly_nt|TMI|dT (nT)",
    "sd": "STD|sd_mgal|gravity error|Écart-type|Fehler|chyba",
    "name": "Station|Point ID|Bod|gravity station ID",
    "line": "Line|Profil|line-number-segment",
    None: "latitude_mgal|tide_mgal|Bouguer correction|bouguer_corr|normal gravity|x error|"
    "instrument height (m)|gradient (mGal/m)|depth|visits|Lateral RMS|Horizontal Precision",
    "height_sd": "elevation_sd_m|Elevation RMS|VRMS|V_RMS|Vert Prec|Vertical Accuracy (m)|CQ 1D|"
    "VSDV|sigma_h|Height quality|sdu(m)|Vertical precision (95%)",
    "fix": "Solution status|Solution Type|Fix ID|CORR_FIX|GPS quality|Status",
    "correction_age": "CORR_AGE_SEC|age(s)|Age of corrections",
}


@pytest.mark.parametrize(
    ("name", "role"), [(name, role) for role, names in NAMES.items() for name in names.split("|")]
)
def test_a_name_gives_the_role(name, role):
    assert meaning(name).role == role


@pytest.mark.parametrize(
    ("spellings", "size"),
    [
        ("mGal|MGAL|milligal|10-5 m/s2", 1),
        ("µGal|μGal|uGal|microGal|Mikrogal|muGal|ÂµGal|ΜGAL|10^-8 m/s^2", 1e-3),
        ("gu|g.u.|µm/s²|um s-2|µm.s⁻²", 0.1),
        ("nm/s²|nm_s2", 1e-4),
        ("m/s2", 1e5),
        ("?Gal|æGal|Gal|0.01 mGal|mGal x 100", None),
    ],
)
def test_a_name_gives_the_size_of_its_unit_in_mgal(spellings, size):
    for spelling in spellings.split("|"):
        for name in f"Gravity ({spelling})", f"g_{spelling}":
            assert (name, meaning(name).role, meaning(name).unit.size) == (name, "gravity", size)
