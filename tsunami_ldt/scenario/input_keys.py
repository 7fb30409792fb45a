"""The sections that describe the sea floor, the mesh and the earthquakes."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tsunami_ldt.formats.tables import MOST_PATCHES
from tsunami_ldt.scenario.sections import Count, Magnitude, Number, Pair, Positive, Section, as_list, require


class Bathymetry(Section):
    distance: list[Number] | None = None
    elevation: list[Number] | None = None
    profile: Path | None = None
    grid: Annotated[list[Path], BeforeValidator(as_list), Field(min_length=1)] | None = None
    box: tuple[Number, Number, Number, Number] | None = None
    shore_depth: Positive | None = None
    variable: str | None = None
    positive: Literal["up", "down"] | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(len(self.given("distance", "profile", "grid")) <= 1, "give only one of distance, profile and grid")
        require(
            self.grid or not self.given("box", "variable", "positive", "unit"),
            "box, variable, positive and unit go with grid",
        )
        if self.given("distance", "elevation"):
            x, z = self.distance or [], self.elevation or []
            require(len(x) == len(z) >= 2, "distance and elevation need the same number of values, at least two")
            require(all(a < b for a, b in pairwise(x)), "distance must increase")
        if self.box:
            require(
                -90 <= self.box[2] < self.box[3] <= 90 and self.box[0] != self.box[1],
                "box is [west, east, south, north] in degrees",
            )
        return self


class Fault(Section):
    deep_edge: Pair | None = None
    bends: list[Pair] | None = None
    shallow_edge: Pair | None = None
    patches: Annotated[Count, Field(le=MOST_PATCHES)] | None = None
    rake: Number | None = None
    table: Path | None = None
    reference: Literal["centroid", "top-centre", "bottom-centre", "top-corner"] | None = None
    units: dict[Literal["depth", "length", "width", "slip", "rigidity"], str] | None = None
    datum: Annotated[Number, Field(ge=0)] | None = None


class Slip(Section):
    distribution: Literal["gaussian", "lognormal"] = "gaussian"
    mean: Number | list[Number] | None = None
    std: Positive | list[Positive] | None = None
    magnitude: Magnitude | None = None
    alpha: Annotated[Positive, Field(le=3)] | None = None
    length: Annotated[Number, Field(ge=1000)] | None = None
    rigidity: Annotated[Number, Field(ge=1e8, le=1e12)] | None = None
    taper: bool | None = None
    correlation_dip: Positive | None = None
    correlation_strike: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        gaussian = self.distribution == "gaussian"
        foreign = (
            self.given("magnitude", "alpha", "length", "rigidity", "taper") if gaussian else self.given("mean", "std")
        )
        require(not foreign, f"{', '.join(foreign)} cannot be used with {self.distribution} slip")
        require(not gaussian or self.std, "gaussian slip needs std")
        return self


class Magnitudes(Section):
    range: tuple[Magnitude, Magnitude] | None = None
    rate: Positive | None = None
    b: Annotated[Number, Field(ge=0.1, le=3)] = 1.0
    bin_width: Annotated[Number, Field(ge=0.05)] = 0.25
    table: Annotated[list[tuple[Magnitude, Positive]], Field(min_length=1, max_length=120)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(
            self.given("range", "rate", "table") in (["range", "rate"], ["table"]),
            "give range and rate, or a table of [magnitude, rate]",
        )
        require(not self.range or self.range[0] < self.range[1], "range must increase")
        require(not self.table or len(dict(self.table)) == len(self.table), "the table lists a magnitude twice")
        return self


class MeshKeys(Section):
    cells: Annotated[Count, Field(ge=4)] | None = None
    grading: Literal["wave-speed", "uniform", "profile"] | None = None
    crossing_time: Positive | None = None
    file: Path | None = None
    crs: str | None = None
