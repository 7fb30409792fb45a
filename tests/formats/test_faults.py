import numpy as np
import pytest

from tests.formats import samples
from tsunami_ldt import InputError
from tsunami_ldt.formats.dtopo import read_dtopo
from tsunami_ldt.formats.faults import TableOptions, read_fault
from tsunami_ldt.source import okada
from tsunami_ldt.source.magnitudes import magnitude

HEADER = "lon,lat,depth_km,strike,dip,rake,length_km,width_km\n"
UNITS = {"depth": "km", "length": "km", "width": "km", "slip": "m"}


def read(tmp_path, text, reference=None, **options):
    (path := tmp_path / "fault.txt").write_text(text, encoding="utf-8")
    return read_fault(path, TableOptions(reference, **options))


def stated_magnitude(fault):
    return magnitude((fault.slip * fault.areas * (4e10 if fault.rigidity is None else fault.rigidity)).sum())


def assert_is_the_sample(fault):
    assert fault.centres % 360 == pytest.approx(np.array([[-72.5, -35.45], [-72.5, -34.55]]) % 360, abs=1e-4)
    columns = [fault.depths, fault.lengths, fault.widths, fault.strikes, fault.dips, fault.rakes, fault.slip]
    expected = [[20e3, 100e3, 50e3, 0, 15, 90, 2], [20e3, 100e3, 50e3, 0, 15, 120, 3]]
    assert np.transpose(columns) == pytest.approx(np.array(expected), rel=1e-5)
    assert stated_magnitude(fault) == pytest.approx(7.9667, abs=1e-4)


@pytest.mark.parametrize("name", samples.FAULTS)
def test_every_format_gives_the_same_earthquake(tmp_path, name):
    fault = read(tmp_path, samples.FAULTS[name], "centroid" if name == "csv" else None, timing=True).fault
    assert_is_the_sample(fault)
    assert (fault.rigidity is None) == name.startswith(("sift", "comcot"))
    if name != "sift":
        assert fault.rupture_times.tolist() == [0, 30]
        assert fault.rise_times.tolist() == ([0, 0] if name == "comcot rows" else [8, 8])


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("lon_c,lat_c,depth_c,length,width,slip,strike,dip,rake", UNITS),
        ("lonc,latc,depthc,length,width,slip,strike,dip,rake", UNITS),
        ("lonR,latR,dR,L,W,D0,strike,dip,rake", UNITS),
        ("Long. (°E),Lat. (°N),Centroid depth (km),L (km),W (km),Slip amount (m),θ (°),δ (°),λ (°)", {}),
        ("x,y,Depth d [km],Fault length L [km],Fault width [km],Dislocation [m],Strike angle,Dip angle,Slip angle", {}),
        ("lon,lat,depth,length,width,slip,strike,dip,rake\ndeg,deg,km,km,km,m,deg,deg,deg", {"slip": "metres"}),
    ],
)
def test_headings_as_papers_write_them(tmp_path, header, units):
    rows = "\n-72.5,-35.45,20,100,50,2,0,15,90\n-72.5,-34.55,20,100,50,3,0,15,120\n"
    assert_is_the_sample(read(tmp_path, header + rows, "centroid", units=units).fault)


def test_slip_by_components_top_depths_and_columns_that_only_look_needed(tmp_path):
    text = (
        "x,lon (°W),lat (°S),Depth to top (km),length_km,width_km,strike,dip,dip direction,strike-slip (cm),"
        "dip-slip (cm),slip rate (mm/yr),Rigidity (10^10 N/m2)\n"
        "1,72.5,35.45,13.5295,100,50,0,15,90,0,200,80,4\n2,72.5,34.55,13.5295,100,50,0,15,90,-150,259.8076,80,4\n"
    )
    assert_is_the_sample(read(tmp_path, text, "centroid").fault)


@pytest.mark.parametrize(
    ("reference", "east", "north", "depth"),
    [
        ("top-centre", -8.660, 0, 5),
        ("bottom-centre", 8.660, 0, 15),
        ("top-corner", -8.660, -20, 5),
        ("sift", 8.660, 0, 5),
    ],
)
def test_each_reference_names_the_same_subfault(tmp_path, reference, east, north, depth):
    fault = read(tmp_path, HEADER + f"{east / 111.195},{north / 111.195},{depth},0,30,70,40,20", reference).fault
    assert [*fault.centres[0], fault.depths[0] / 1e4] == pytest.approx([0, 0, 1], abs=1e-5)


def test_what_a_file_leaves_open_is_said(tmp_path):
    bare = read(tmp_path, samples.MUDPY_FAULT)
    assert (bare.fault.rakes.tolist(), bare.fault.slip, "no rake" in bare.notes[0]) == ([90, 90], None, True)
    assert read(tmp_path, samples.MUDPY_FAULT, rake=70).fault.rakes.tolist() == [70, 70]
    assert 'need fault.reference = "sift"' in read(tmp_path, samples.SIFT, "top-centre").notes[0]
    assert "is not used" in read(tmp_path, samples.PARAM, "top-centre").notes[0]
    assert "does not fit" in read(tmp_path, samples.SRCMOD.replace("e+021", "e+028")).notes[0]
    shallow = read(tmp_path, samples.RUPT.replace("20.0", "4.0"))
    assert "lowered" in shallow.notes[0]
    assert shallow.fault.depths == pytest.approx(shallow.fault.half_heights)


@pytest.mark.parametrize(("planes", "name"), [(2, "fault_multi.ctl"), (999, "rows.dat")])
def test_comcots_control_file_leads_to_its_other_segments(tmp_path, planes, name):
    (tmp_path / name).write_text(samples.COMCOT_ROWS if planes == 999 else 3 * samples.COMCOT_SECOND)
    control = samples.COMCOT_FIRST.replace("\n", f"\n No. of FLT Planes (With fault_multi.ctl if >1) : {planes}\n", 1)
    assert_is_the_sample(read(tmp_path, control + "# Parameters for Land Slide\n Length (meters): 5\n").fault)


@pytest.mark.parametrize(
    ("text", "reference", "cause"),
    [
        (HEADER + "0,0,10,0,30,90,40,20", None, "fault.reference"),
        (HEADER.replace("depth_km", "depth") + "0,0,10,0,30,90,40,20", "centroid", "depth .* no known unit"),
        (HEADER.replace("depth_km", "depth_miles") + "0,0,10,0,30,90,40,20", "centroid", "unknown unit 'miles'"),
        (HEADER.replace("dip,", "") + "0,0,10,0,90,40,20", "centroid", "lacks the column dip"),
        (HEADER.replace("rake,", "") + "0,0,10,0,30,40,20", "centroid", "lacks the column rake"),
        (HEADER + "0,0,1,0,30,90,40,20", "bottom-centre", 'above the datum.*"sift"'),
        (HEADER + "0,100,10,0,30,90,40,20", "centroid", "latitude"),
        (HEADER + "0,0,10,0,30,90,40,20\n" * 2, "centroid", "twice"),
        (samples.CSV.replace("mu_gpa", "mu_pa"), "centroid", "rigidity of 40 Pa"),
        (samples.PARAM.replace("=   2 Dx", "=   3 Dx"), None, "name 3"),
        (samples.PARAM.replace("segments=     1", "segments= 2"), None, "needs 2"),
        (samples.SRCMOD.replace("Nsbfs = 2", "Nsbfs = 3"), None, "Nsbfs is 3"),
        (samples.USGS_FSP.replace("Nsg = 2", "Nsg = 3"), None, "Nsg is 3"),
        (samples.RUPT[:-20], None, "line 3"),
        (samples.COMCOT_FIRST.replace("Model-T) : 0", "Model-T) : 1"), None, "fault.uplift"),
        (samples.DTOPO, None, "dtopo file, not a table of subfaults. Such a file goes in fault.uplift"),
        ("2.0\nPLANE 1\n-72 -31 23 9 400 130\n", None, "Standard Rupture Format"),
        ("PDE 2010\nhalf duration: 60\nMrr: 1e29\n", None, "CMTSOLUTION"),
        ("title\n#reg1=  0  #reg2=  0  #fixed= 1  sym=  1\n", None, "Coulomb"),
        ("% --- FINITE-SOURCE SLIP MODEL ---\n", None, r"SRCMOD \.slp"),
        ('{"type": "FeatureCollection", "features": []}', None, "GeoJSON"),
        ("MATLAB 5.0 MAT-file", None, "MATLAB"),
    ],
)
def test_a_bad_table_names_the_cause(tmp_path, text, reference, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, reference)


@pytest.mark.parametrize(
    ("name", "reference", "count", "expected", "tolerance"),
    [
        ("tohoku_ucsb.txt", None, 190, 9.1396, 1e-4),
        ("chile.param", None, 400, 8.231, 1e-3),
        ("alaska1964.csv", None, 12, 9.200, 1e-3),
        ("s2010MAULEC02LORI.fsp", None, 200, 8.80, 0.01),
        ("LoritoEtAl2011_source_model.csv", "centroid", 200, 8.80, 0.05),  # It has no rigidity.
        ("cascadia.001297.rupt", None, 963, 9.087, 1e-3),
        ("yamazaki2018_rupture_summary.csv", "centroid", 60, 9.078, 1e-3),
        ("yamazaki2018_S2.txt", "top-corner", 60, 9.078, 1e-3),
    ],
)
def test_published_models_have_their_magnitudes(public_data, name, reference, count, expected, tolerance):
    fault = read_fault(public_data / "faults" / name, TableOptions(reference, UNITS)).fault
    assert (len(fault.depths), stated_magnitude(fault)) == (count, pytest.approx(expected, abs=tolerance))


def test_published_models_are_in_their_places(public_data):
    def fault(name, reference=None):
        return read_fault(public_data / "faults" / name, TableOptions(reference, UNITS)).fault

    for first, second in (
        (fault("s2010MAULEC02LORI.fsp"), fault("LoritoEtAl2011_source_model.csv", "centroid")),
        (fault("yamazaki2018_S2.txt", "top-corner"), fault("yamazaki2018_rupture_summary.csv", "centroid")),
    ):
        assert first.centres % 360 == pytest.approx(second.centres % 360, abs=1e-3)
        assert first.depths == pytest.approx(second.depths)
    # The file's header puts the hypocentre in the middle of cell 12, 4.
    assert fault("chile.param").centres[3 * 20 + 11] == pytest.approx([-70.8634, -19.6298], abs=1e-4)
    sift = fault("info_sz.dat.txt")
    assert (len(sift.depths), np.count_nonzero(sift.dips == 0)) == (1989, 14)


def on_geoclaws_map(fault, points):
    """GeoClaw lays each subfault on a flat map about its lower edge, with longitude scaled at each point's latitude."""
    degree, uplift = 6367.5e3 * np.pi / 180, np.zeros(len(points))
    for i, (strike, dip, rake) in enumerate(np.radians([fault.strikes, fault.dips, fault.rakes]).T):
        (lon, lat), run = fault.centres[i], fault.widths[i] / 2 * np.cos(dip) / degree
        lon, lat = lon + run * np.cos(strike) / np.cos(np.radians(lat)), lat - run * np.sin(strike)
        east, north = degree * np.cos(np.radians(points[:, 1])) * (points[:, 0] - lon), degree * (points[:, 1] - lat)
        turned = (north + 1j * east) * np.exp(-1j * strike)
        shape = fault.depths[i] + fault.half_heights[i], np.sin(dip), np.cos(dip), fault.lengths[i], fault.widths[i]
        slip = fault.slip[i] * np.cos(rake), fault.slip[i] * np.sin(rake)
        uplift += [okada.rectangle(z.real + fault.lengths[i] / 2, -z.imag, *shape, slip)[2] for z in turned]
    return uplift


@pytest.mark.parametrize("dtopo", ["alaska1964_test_data.tt3", "dtopo_usgs100227.tt3", "tohoku_test_data.tt3"])
def test_the_uplift_is_geoclaws(public_data, tmp_path, dtopo):
    if dtopo.startswith("dtopo"):  # USGS's first model of Chile 2010
        text = HEADER.replace("\n", ",slip_m\n") + "-72.668,-35.826,35,16,14,104,450,100,15"
        fault = read(tmp_path, text, "top-centre").fault
    else:
        fault = read_fault(
            public_data / "faults" / ("alaska1964.csv" if "alaska" in dtopo else "tohoku_ucsb.txt")
        ).fault
    grid = read_dtopo(public_data / "faults" / dtopo)
    points, expected = np.stack(np.meshgrid(grid.lon, grid.lat), axis=-1).reshape(-1, 2), grid.uplifts[-1].ravel()
    uplift, peak = fault.total_uplift(points, fault.slip), expected.max()
    assert (uplift.min(), uplift.max()) == pytest.approx((expected.min(), peak), abs=0.02 * peak)
    # Point by point, what differs is GeoClaw's flat map, which shifts the steep edges by a kilometre or two.
    assert np.abs(on_geoclaws_map(fault, points) - expected).max() < 0.002 * peak
    assert np.quantile(np.abs(uplift - expected), 0.995) < 0.02 * peak
