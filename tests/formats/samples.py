"""Small made-up files. All the faults are the same two subfaults, 100 by 50 km, whose centroids are 20 km deep."""

CSV = """\
longitude,latitude,depth_km,strike,dip,rake,length_km,width_km,slip_m,mu_gpa,rupture_time,rise_time
-72.5,-35.45,20,0,15,90,100,50,2,40,0,8
-72.5,-34.55,20,0,15,120,100,50,3,40,30,8
"""

PARAM = """\
#Total number of fault_segments=     1
#Fault_segment =   1 nx(Along-strike)=   2 Dx= 100.00km ny(downdip)=   1 Dy= 50.00km
#Lat. Lon. depth slip rake strike dip t_rup t_ris t_fal mo
-35.45 -72.5 20.0 200.0 90.0 0.0 15.0 0.0 4.0 4.0 4.000000e+27
-34.55 -72.5 20.0 300.0 120.0 0.0 15.0 30.0 4.0 4.0 6.000000e+27
"""

UCSB = PARAM.replace("4.000000e+27", "0.4E+12").replace("6.000000e+27", "0.4E+12").replace(" mo", " rigidity")

# The rows name a point source near each subfault's corner, and the outline runs through the outermost ones.
PARAM_BY_CORNERS = """\
#Total number of fault_segments=     1
#Fault_segment =   1 nx(Along-strike)=   2 Dx = 100.00km ny(downdip)=   1 Dy = 50.00km
#Boundary of Fault_segment     1. EQ in cell (1,1). Lon: -72.5   Lat: -35.45
#Lon.  Lat.  Depth
-72.68 -35.75 15.7
-72.68 -34.25 15.7
-72.32 -34.25 24.3
-72.32 -35.75 24.3
-72.68 -35.75 15.7
#Lat. Lon. depth slip rake strike dip t_rup t_ris t_fal mo
-35.75 -72.68 15.7 200.0 90.0 0.0 15.0 0.0 4.0 4.0 4.0D+27
-34.85 -72.68 15.7 300.0 120.0 0.0 15.0 30.0 4.0 4.0 6.0D+27
"""

SRCMOD = """\
% ---------  FINITE-SOURCE RUPTURE MODEL  ---------
% Loc  : LAT  = -35.0 \tLON = -72.5\tDEP = 20.0
% Size : LEN  = 200.0 km \tWID = 50.0 km\tMw = 7.97\tMo = 1.0e+021 Nm
% Mech : STRK = 0\tDIP = 15\tRAKE = 105\tHtop = 13.53 km
% Rupt : HypX = 50.0 km \tHypZ = 25.0 km \tavTr = 8.0 s\tavVr = 999.0 km/s
% Invs :  Dx  =  100.00 km \tDz  = 50.00 km
% Invs :  Ntw =  1\tNsg =  1
% Invs :  LEN =  999.0 s\tSHF =  999.0 s
%   Nsbfs = 2 subfaults
%   Coordinates are given for top-center of each subfault or segment: |'|
%    LAT     LON     X==EW     Y==NS     Z     SLIP   RAKE   TRUP
% ---------
  -35.45  -72.7666  -24.1  -50.0  13.5295  2.0   90.0   0.0
  -34.55  -72.7637  -24.1   50.0  13.5295  3.0  120.0  30.0
"""

# As USGS writes several segments: the file's Dx and Dz need not be those of each.
USGS_FSP = """\
% ---------  FINITE-SOURCE RUPTURE MODEL  ---------
% Size : LEN = 100 km  WID = 50 km  Mw = 7.93  Mo = 1.0e+21 Nm
% Mech : STRK = 10 DIP = 20 RAKE = 105  Htop = 13.5 km
% Invs : Dx = 25 km  Dz = 10 km
% Invs : Ntw = 1  Nsg = 2     (# of time-windows,# of fault segments)
% Coordinates are given for center of each subfault or segment: |'|
""" + "".join(
    f"""\
% SEGMENT # {number}: STRIKE = 0.0 deg DIP = 15.0 deg
% LEN = 100.0 km WID = 50.0 km
% LAT = -35.0, LON = -72.7
% Nsbfs = 1 subfaults
% LAT LON X==EW Y==NS Z SLIP RAKE TRUP RISE SF_MOMENT
{row}
"""
    for number, row in enumerate(["-35.45 -72.5 0 -50 20 2 90 0 8 4e20", "-34.55 -72.5 0 50 20 3 120 30 8 6e20"], 1)
)

RUPT = """\
# No,lon,lat,z(km),strike,dip,rise,dura,ss-slip(m),ds-slip(m),ss_len(m),ds_len(m),rupt_time(s),rigidity(Pa)
1\t-72.5\t-35.45\t20.0\t0\t15\t0.5\t8\t0.0\t2.0\t100000.0\t50000.0\t0\t4e10
2\t-72.5\t-34.55\t20.0\t0\t15\t0.5\t8\t-1.5\t2.598076\t100000.0\t50000.0\t30\t4e10
"""

TIME_WINDOWS = """\
1 -72.5 -35.45 20.0 0 15 0.5 4 0.0 0.5 100000 50000 0 4e10 2.5
2 -72.5 -34.55 20.0 0 15 0.5 4 -1.5 0.0 100000 50000 30 4e10 2.5
1 -72.5 -35.45 20.0 0 15 0.5 4 0.0 1.5 100000 50000 4 4e10 2.5
2 -72.5 -34.55 20.0 0 15 0.5 4 0.0 2.598076 100000 50000 34 4e10 2.5
"""

MUDPY_FAULT = "1 -72.5 -35.45 20.0 0 15 0.5 1.0 100000 50000\n2 -72.5 -34.55 20.0 0 15 0.5 1.0 100000 50000\n"

SIFT = """\
# Name, Filename/URL, Long(deg), Lat(deg), Slip(m), Strike(deg), Dip(deg), Depth(km), Length(km), Width(km), Rake(deg)
cssza1, cs_001_a_ha.nc, 287.7666, -35.45, 2.0, 0.0, 15.0, 13.5295, 100.0, 50.0, 90.0
cssza2, cs_002_a_ha.nc, 287.7637, -34.55, 3.0, 0.0, 15.0, 13.5295, 100.0, 50.0, 120.0
"""


def comcot_segment(time, option, depth, slip, rake, lat, lon):
    return f"""\
# Parameters for Fault Segment                  :Values
 Rupture Start Time(,Uplift Duration)  (seconds): {time}, 8.0
 Faulting Option (0:Model-C; 1:Data; 9:Model-T) : {option}
 Focal Depth                            (meters): {depth}
 Length of source area                  (meters): 100.0e3
 Width of source area                   (meters): 50000.0
 Dislocation of fault plate             (meters): {slip}
 Strike direction (theta)              (degrees): 0.0
 Dip  angle       (delta)              (degrees): 15.0
 Slip angle       (lamda)              (degrees): {rake}
 Origin of Comp. Domain (Layer 01) (Lat,degrees): -40.0
 Epicenter: Latitude                   (degrees): {lat}
 Epicenter: Longitude                  (degrees): {lon}
 File Name of Deformation Data                  : rows.dat
"""


COMCOT_FIRST = comcot_segment(0, 0, 20000, 2, 90, -35.45, -72.5)
COMCOT_SECOND = comcot_segment(30, 9, 13529.5, 3, 120, -34.55, -72.7637)
COMCOT_ROWS = "0,-72.5,-35.45,1e5,5e4,2e4,0,15,90,2\n30,-72.5,-34.55,1e5,5e4,2e4,0,15,120,3\n"

FAULTS = {
    "csv": CSV,
    "param": PARAM,
    "ucsb": UCSB,
    "param by corners": PARAM_BY_CORNERS,
    "srcmod": SRCMOD,
    "usgs fsp": USGS_FSP,
    "rupt": RUPT,
    "time windows": TIME_WINDOWS,
    "sift": SIFT,
    "comcot": COMCOT_FIRST + COMCOT_SECOND,
    "comcot rows": COMCOT_ROWS,
}

ADCIRC = """\
a square
2 4 ! elements and nodes
10 -74.0 -36.0 4000
20 -72.0 -36.0 100
30 -72.0 -34.0 100
40 -74.0 -34.0 4.0D+03
1 3 10 20 30
2 3 10 30 40
1 = Number of open boundaries
2 = Total number of open boundary nodes
2 = Number of nodes for open boundary 1
40
10
0 = Number of land boundaries
"""

GMSH_2 = """\
$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
4
1 -74 -36 -4000
2 -72 -36 -100
3 -72 -34 -100
4 -74 -34 -4000
$EndNodes
$Elements
4
1 1 2 100 1 4 1
2 1 2 200 2 2 3
3 2 2 1 1 1 2 3
4 2 2 1 1 1 3 4
$EndElements
"""

# The western curve is in two groups, and the eastern one is in none.
GMSH_4 = """\
$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "rim"
1 2 "open"
$EndPhysicalNames
$Entities
0 2 1 0
1 -74 -36 0 -74 -34 0 2 1 2 0
2 -72 -36 0 -72 -34 0 0 0
1 -74 -36 0 -72 -34 0 0 0
$EndEntities
$Nodes
1 4 1 4
2 1 0 4
1
2
3
4
-74 -36 -4000
-72 -36 -100
-72 -34 -100
-74 -34 -4000
$EndNodes
$Elements
3 4 1 4
1 1 1 1
1 4 1
1 2 1 1
2 2 3
2 1 2 2
3 1 2 3
4 1 3 4
$EndElements
"""

SURFER = "DSAA\n3 2\n-74 -72\n-36 -35\n-4000 -100\n-4000 -2000 -100\n\n-3000 -1000.5 -100\n"

DTOPO = """\
3 mx
2 my
2 mt
-74.0 xlower
-36.0 ylower
0.0 t0
1.0 dx
0.5 dy
20.0 dt
0 0 0
0 0 0
4 5 6.5
1 2 3
"""

DTOPO_1 = "".join(
    f"{t} {-74 + i} {lat} {dz * t / 20}\n"
    for t in (0, 20)
    for lat, row in ((-35.5, (4, 5, 6.5)), (-36, (1, 2, 3)))
    for i, dz in enumerate(row)
)
