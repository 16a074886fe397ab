"""Which station a series belongs to."""

import pytest

from pipeline.gauges.matching import Clues, Matcher

MATCHER = Matcher(
    {"P1": ["Quito"], "P12": ["Iñaquito"], "M0024": ["El Camal"], "3": ["Sur"], "4": ["Sur"]}
)


def stations(*series):
    matches = MATCHER.match([Clues(None, labels, hints) for labels, hints in series])
    return [match and match.station for match in matches]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("p12", "P12"),
        ("lluvia_P1_2020", "P1"),
        ("INAQUITO 2019", "P12"),
        ("M24-el_camal", "M0024"),
        ("rain_3", "3"),
        ("P123", None),
        ("P1_P12", None),
        ("Sur", None),
        ("P99_2020_03", None),
        ("P99_03_2020", None),
        ("P99_03", None),
    ],
)
def test_file_names(file, expected):
    assert stations(((), (file, "data"))) == [expected]


def test_a_header_beats_the_file_name_and_the_conflict_is_kept():
    (match,) = MATCHER.match([Clues(None, ["EL CAMAL [M0024]"], ["P12", "data"])])
    assert (match.station, match.rival) == ("M0024", "P12")


def test_a_folder_names_its_files_unless_it_holds_other_stations():
    assert stations(((), ("2019", "Quito")), ((), ("2020", "Quito"))) == ["P1", "P1"]
    assert stations(((), ("P99", "Quito")), ((), ("P12", "Quito"))) == [None, "P12"]
