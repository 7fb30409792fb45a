import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsunami_ldt import InputError
from tsunami_ldt.formats.textfiles import read_columns

COLUMNS = {"distance": ("distance",), "elevation": ("elevation",)}


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return [column.values.tolist() for column in read_columns(path, COLUMNS).values()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "distance,elevation\n0,-50.5\n45000,-4000\n",
        "distance;elevation\r\n0;-50,5\r\n45000;-4000\r\n;\r\n",
        "Profil côtier, 2024\n\nDistance (m),Elevation (m)\n0,-50.5\n\n45000,-4000",
        "sep=;\ndistance;elevation\n0;-50,5\n45.000;-4.000\n",
        'name,elevation,distance\n"a, b","-50.5",0\nc,"-4,000","45,000"\n',
        "# distance elevation\n0 -50.5\n  4.5e4\t-4000\n",
        "distance\televation\r0\t-50,5\r45000\t-4000\r",
        "0,-50.5\n45000,-4000\n",
        "Distance and elevation along a line\n0;-50,5\n45000;-4000\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [[0, 45000], [-50.5, -4000]]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(-1e7, 1e7), st.floats(-1e4, 1e4)), min_size=1, max_size=6), st.booleans())
def test_any_numbers_survive_either_decimal_mark(tmp_path_factory, rows, european):
    text = "distance,elevation\n0.5,0.5\n" + "".join(f"{x!r},{z!r}\n" for x, z in rows)
    text = text.replace(",", ";").replace(".", ",") if european else text
    assert np.array(read(tmp_path_factory.mktemp("table"), text))[:, 1:].T.tolist() == [list(row) for row in rows]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "It is empty"),
        ("distance,elevation\n", "no rows"),
        ("distance,elevation\n#DIV/0!,-5\n1,-6\n", "line 2: distance is '#DIV/0!'"),
        ("a,b\n1,2\n", "needs a header row"),
        ("distance,elevation\n0,-5\n1,deep\n", "line 3: elevation is 'deep'"),
        ("distance,elevation\n0,-5\n1,\n", "line 3: elevation is missing"),
        ("distance,elevation\n0,-5\n1,nan\n", "line 3"),
        ("distance,elevation\n0,-5,5\n", "line 2: there are 3 values"),
        ("distance;elevation\n0;-50\n45,000;-80\n", "thousands separator"),
        ("distance;elevation\n0;-50,5\n1;-50.5\n", "decimal mark"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_table_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
