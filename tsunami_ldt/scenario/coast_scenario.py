"""A scenario with one fault and a beach, or with [sites]."""

from dataclasses import dataclass

from tsunami_ldt.errors import InputError
from tsunami_ldt.scenario.coasts import Coast, build_coast
from tsunami_ldt.scenario.domains import with_area_defaults
from tsunami_ldt.scenario.earthquakes import with_slip_defaults
from tsunami_ldt.scenario.schema import Settings
from tsunami_ldt.scenario.sources import read_source
from tsunami_ldt.source.source import Source
from tsunami_ldt.source.subfaults import Subfaults


@dataclass(frozen=True, eq=False)
class CoastScenario:
    """`name` and `event_map` are public; the rest may change."""

    name: str
    settings: Settings
    source: Source
    coast: Coast

    @staticmethod
    def check_engine(engine: str | None) -> None:
        if engine not in (None, "compiled"):
            raise InputError(
                f"Beaches, [sites], fault.timing and fault.uplift need the compiled engine, not {engine}. "
                'The forms are for water that stays wet: a [gauge], with boundary.shore = "wall".'
            )


def coast_scenario(name: str, settings: Settings) -> CoastScenario:
    source, settings = read_source(settings), with_area_defaults(settings)
    if isinstance(source.fault, Subfaults):
        settings = with_slip_defaults(settings, source.fault)
    return CoastScenario(name, settings, source, build_coast(settings, [source]))
