"""The keys of a scenario file. `None` means a default that depends on other keys; docs/scenarios.md lists them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tsunami_ldt.scenario.input_keys import Bathymetry, Fault, Magnitudes, MeshKeys, Slip
from tsunami_ldt.scenario.sections import Count, Levels, Number, Pair, Positive, Section, as_list, require
from tsunami_ldt.waves.problem import COURANT

End = Literal["wall", "open"]
Method = Literal["form", "sorm", "linearised", "monte-carlo", "prefactor", "importance-sampling"]


class Gauge(Section):
    window: Pair | None = None
    centre: Pair | None = None
    radius: Positive | None = None
    polygon: Annotated[list[Pair], Field(min_length=3)] | None = None


class Boundary(Section):
    shore: End = "wall"
    sea: End | None = None


class Physics(Section):
    viscosity: Annotated[Number, Field(ge=0)] = 0.0
    flux: Literal["global", "local"] | None = None


class Time(Section):
    end: Positive
    courant: Annotated[Number, Field(ge=0.01, le=0.33)] = COURANT


class ObjectiveKeys(Section):
    kind: Literal["smooth", "max"] = "max"
    gamma: Annotated[Number, Field(ge=1e-6)] = 0.003


class Analysis(Section):
    multipliers: Levels | None = None
    thresholds: Levels | None = None
    return_periods: Levels | None = None
    target_error: Annotated[Number, Field(ge=0.002, lt=1)] = 0.05
    seed: Annotated[int, Field(ge=0)] = 0
    sampling: bool = True
    budget: Annotated[Count, Field(ge=100, le=10_000_000)] = 2000
    methods: Annotated[list[Method], BeforeValidator(as_list)] = ["form", "sorm"]
    monte_carlo_samples: Annotated[Count, Field(ge=10, le=10_000_000)] = 2000
    importance_samples: Annotated[Count, Field(ge=10, le=10_000_000)] = 100
    optimiser: Literal["quasi-newton", "steepest-descent"] = "quasi-newton"
    eigensolver: Literal["lanczos", "randomised"] = "lanczos"
    mesh_error: bool = True


class SolverKeys(Section):
    memory: Positive | None = None


class Settings(Section):
    format: Literal[1] = 1
    description: str = ""
    bathymetry: Bathymetry = Bathymetry()
    fault: Fault
    slip: Slip
    magnitudes: Magnitudes | None = None
    gauge: Gauge = Gauge()
    boundary: Boundary = Boundary()
    mesh: MeshKeys = MeshKeys()
    physics: Physics = Physics()
    time: Time
    objective: ObjectiveKeys = ObjectiveKeys()
    analysis: Analysis = Analysis()
    solver: SolverKeys = SolverKeys()

    @property
    def dimension(self) -> int:
        return 2 if self.bathymetry.grid or self.mesh.file else 1

    @model_validator(mode="after")
    def _fits_the_dimension(self) -> Self:
        slice_keys = {
            "bathymetry": "distance profile",
            "fault": "deep_edge bends shallow_edge patches rake",
            "slip": "length",
            "gauge": "window",
            "mesh": "cells grading",
        }
        area_keys = {
            "fault": "table reference units",
            "slip": "correlation_strike",
            "gauge": "centre radius polygon",
            "mesh": "crs",
        }
        keys = area_keys if self.dimension == 1 else slice_keys
        foreign = [f"{name}.{key}" for name, text in keys.items() for key in getattr(self, name).given(*text.split())]
        require(
            not foreign,
            f"{', '.join(foreign)} cannot be used in {self.dimension}D. A scenario is 2D if it has "
            "bathymetry.grid or mesh.file",
        )
        if self.dimension == 1:
            require(
                self.bathymetry.given("distance", "profile"),
                "bathymetry needs distance and elevation, a profile, or a grid",
            )
            require(self.fault.deep_edge and self.fault.shallow_edge, "fault needs deep_edge and shallow_edge")
            require(
                self.slip.distribution == "gaussian" or self.slip.length,
                "lognormal slip needs slip.length, the rupture's length along strike",
            )
            require(
                len(self.mesh.given("cells", "crossing_time")) < 2, "give mesh.cells or mesh.crossing_time, not both"
            )
        else:
            require(self.fault.table, "a 2D scenario needs fault.table")
            require(
                self.mesh.file or self.bathymetry.box,
                "bathymetry.grid needs a box. For a 1D study, make a profile with the transect command",
            )
            require(not (self.mesh.file and self.mesh.crossing_time), "give mesh.file or mesh.crossing_time, not both")
            require(
                self.gauge.given("centre", "radius", "polygon") in (["centre", "radius"], ["polygon"]),
                "the gauge needs a centre and radius, or a polygon",
            )
        return self

    @model_validator(mode="after")
    def _asks_one_question(self) -> Self:
        analysis = self.analysis
        require(
            len(analysis.given("multipliers", "thresholds")) < 2,
            "give analysis.multipliers or analysis.thresholds, not both",
        )
        if self.magnitudes:
            require(
                self.slip.distribution == "lognormal" and not self.slip.magnitude,
                "[magnitudes] needs lognormal slip with no slip.magnitude",
            )
            require(
                analysis.sampling and not analysis.multipliers,
                "an annual hazard curve needs sampling, and takes thresholds, not multipliers",
            )
            require(
                set(analysis.methods) <= {"form", "sorm", "monte-carlo"},
                "an annual hazard curve offers the methods form, sorm and monte-carlo",
            )
        else:
            require(
                self.slip.distribution == "gaussian" or self.slip.magnitude,
                "lognormal slip needs slip.magnitude or a [magnitudes] section",
            )
            require(not analysis.return_periods, "analysis.return_periods needs a [magnitudes] section")
        return self

    def with_defaults(self, **sections: dict[str, Any]) -> "Settings":
        """A copy in which the keys that are still `None` take the given values."""
        filled = {
            name: getattr(self, name).model_copy(
                update={k: v for k, v in values.items() if not getattr(self, name).given(k)}
            )
            for name, values in sections.items()
        }
        return self.model_copy(update=filled)
