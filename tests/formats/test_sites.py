import pytest

from tsunami_ldt import InputError
from tsunami_ldt.formats.sites import read_sites


def read(tmp_path, text):
    (path := tmp_path / "sites.csv").write_text(text, encoding="utf-8")
    names, lonlat = read_sites(path)
    return names, lonlat.tolist()


@pytest.mark.parametrize("name", ["Concepción, port", "仙台港（沖）", "007", "#4 berth", "=1+1", "A–B", "NA", "m"])
def test_a_name_stays_as_it_was_written(tmp_path, name):
    text = f'name,longitude,latitude\n"{name}",-73.1,-36.7\n# old,1,2\n"{name}2",-72,-35\n'
    assert read(tmp_path, text) == ((name, name + "2"), [[-73.1, -36.7], [-72, -35]])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("id;Lat (°S);Lon (°W);Station name\n1;36,7;73,1;Lirquén\n", "Lirquén"),
        ('site lon lat\n"San Vicente" -73.1 -36.7\n', "San Vicente"),
        ("Tide gauges\n\nx\ty\n-73.1\t-36.7\n", "site-1"),
        ("-73.1,-36.7\n", "site-1"),
    ],
)
def test_other_layouts(tmp_path, text, name):
    assert read(tmp_path, text) == ((name,), [[-73.1, -36.7]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,lon,lat\na,1,2\na,3,4\n", "more than one site named a"),
        ("name,lon,lat\na,1,2\n,3,4\n", "Site 2 .* needs a name"),
        ("name,lon,lat\na\x1b[2J,1,2\n", "printable"),
        ("name,lon,lat\na,38,141\n", "swapped"),
        ("name,lon\na,38\n", "lacks the column latitude"),
        ("lon,lat\n" + "1,2\n" * 5001, "the limit is 5000"),
    ],
    ids=range(6),
)
def test_bad_sites(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_western_code_page_is_read_and_others_are_refused(tmp_path):
    (path := tmp_path / "sites.csv").write_text("name,lon,lat\nConceição,1,2\n", encoding="cp1252")
    assert read_sites(path)[0] == ("Conceição",)
    for name, encoding in (("仙台", "cp932"), ("Курильск", "cp1251")):
        path.write_text(f"name,lon,lat\n{name},1,2\n", encoding=encoding)
        with pytest.raises(InputError, match="UTF-8"):
            read_sites(path)
