"""The command line. Each command imports what it needs, so that --help answers at once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tsunami_ldt.errors import InputError
from tsunami_ldt.runtime.launch import launch

if TYPE_CHECKING:
    from tsunami_ldt.runtime.workers import Workers
    from tsunami_ldt.scenario import Scenario

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled name: paper, japan-trench, bay.")
]
Engine = Annotated[Literal["compiled", "dolfinx"] | None, typer.Option(help="Default: compiled in 1D, dolfinx in 2D.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as mesh.cells=1000.")
]
Folder = Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME.")]


def _show_version(asked: bool) -> None:
    if asked:
        import tsunami_ldt

        print(tsunami_ldt.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """How likely is a tsunami of at least this height, and which earthquake would cause it?"""


def _open(
    context: typer.Context, source: str, overrides: list[str] | None, threads: int | None = None
) -> tuple["Scenario", "Workers"]:
    from tsunami_ldt.runtime.workers import Workers
    from tsunami_ldt.scenario import load_scenario
    from tsunami_ldt.scenario.loading import parse_overrides

    return load_scenario(source, parse_overrides(overrides or [])), Workers(context.obj, threads)


@app.command()
def run(
    context: typer.Context,
    source: Source,
    out: Folder = None,
    engine: Engine = None,
    overrides: Overrides = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Recompute the rarest design point with DOLFINx and pyadjoint.")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Without MPI. Default: every allowed core.")
    ] = None,
    ranks_per_mesh: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="MPI ranks that share each dolfinx run.")
    ] = None,
) -> None:
    """Compute the probabilities and write the report. The same command resumes a run that was stopped."""
    from tsunami_ldt.commands.run import run_study

    scenario, workers = _open(context, source, overrides, threads)
    run_study(scenario, out or Path("results", scenario.name), engine, workers, verify, ranks_per_mesh)


@app.command()
def simulate(
    context: typer.Context,
    source: Source,
    slip: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Metres for each patch: one a line, or a column 'slip'.")
    ] = None,
    out: Folder = None,
    engine: Engine = None,
    overrides: Overrides = None,
) -> None:
    """Run one earthquake: the gauge's series and a picture of the wave."""
    from tsunami_ldt.commands.simulate import simulate

    scenario, workers = _open(context, source, overrides)
    simulate(scenario, slip, out or Path("results", scenario.name), engine, workers)


@app.command()
def check(context: typer.Context, source: Source, engine: Engine = None, overrides: Overrides = None) -> None:
    """Test derivatives, engine agreement and mesh convergence. Exits with 1 on failure."""
    from tsunami_ldt.commands.check import check_scenario

    scenario, workers = _open(context, source, overrides)
    if not check_scenario(scenario, engine, workers):
        raise typer.Exit(1)


@app.command()
def init(name: Annotated[str, typer.Argument(metavar="NAME", help="Writes NAME.toml.")]) -> None:
    """Write a commented scenario to edit."""
    import shlex

    from tsunami_ldt.commands.templates import paper_scenario, write_new

    path = Path(name.removesuffix(".toml") + ".toml")
    write_new(path, paper_scenario())
    print(f"Wrote {path}. Edit it, then: tsunami-ldt run {shlex.quote(str(path))}")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")]) -> None:
    """Draw a finished run's report again."""
    from tsunami_ldt.report.page import write_report

    print(f"Wrote {write_report(folder)}")


def _position(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise InputError(f"A position is LON,LAT in degrees, such as 141.6,38.3. It got {text!r}.") from None
    return lon, lat


@app.command()
def transect(
    grid: Annotated[Path, typer.Argument(metavar="GRID", help="NetCDF, GeoTIFF, ESRI ASCII, GeoClaw topo or xyz.")],
    start: Annotated[str, typer.Option("--from", metavar="LON,LAT", help="Usually on the coast.")],
    end: Annotated[str, typer.Option("--to", metavar="LON,LAT", help="Usually beyond the trench.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A picture and a starter scenario go beside it.")] = Path(
        "profile.csv"
    ),
    spacing: Annotated[float | None, typer.Option(metavar="METRES", help="Default: half the grid's.")] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="Of a NetCDF file.")] = None,
    positive: Annotated[Literal["up", "down"] | None, typer.Option(help="Down if the grid holds depths.")] = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="Of the heights: m, km or ft.")] = None,
) -> None:
    """Cut a depth profile along the geodesic between two points."""
    from tsunami_ldt.commands.transect import write_transect
    from tsunami_ldt.geometry.grids import GridOptions

    write_transect(grid, _position(start), _position(end), out, GridOptions(variable, positive, unit), spacing)


def main() -> None:
    def command(ranks: Any) -> None:
        app(prog_name="tsunami-ldt", obj=ranks)

    launch(command)
