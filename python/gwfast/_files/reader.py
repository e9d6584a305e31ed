"""The public reader. Bytes become grids of cells, one of those a sheet, and its rows a Table."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from .assembly import assemble
from .choices import Choices, checked_choices
from .collector import collect
from .formats import open_grids
from .formats.source import Source
from .grid import Progress
from .layout import Sought
from .roles import assign_roles
from .selection import points_sought, select
from .sheet import Sheet
from .table import Loaded, Table


def read(
    source: Source,
    *,
    coords: str | Sequence[str] | None = None,
    lat: str | None = None,
    lon: str | None = None,
    weight: str | None = None,
    radius: str | float | None = None,
    group_by: str | None = None,
    geographic: bool | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    skip_rows: int = 0,
    allow_missing: bool = False,
) -> Table:
    """Read points from a text table, a workbook, Parquet, JSON, TSPLIB or a GIS file.

    The format, the spelling of the numbers and the columns are detected. The keywords settle what
    detection cannot. Messages name them as the command line does: ``--group-by`` is `group_by`,
    and ``--planar`` is ``geographic=False``.

    Parameters
    ----------
    source : path or open file
    coords : str or sequence of str, optional
        The coordinate columns, as ``["x", "y"]`` or ``"x,y"``. Here and below, a column is given
        by its name, or by its position from 1, as in ``"col3"``. For positions in one cell,
        that column, or their order, as ``"lon,lat"``.
    lat, lon : str, optional
        The columns of latitude and longitude, whatever their names.
    weight : str, optional
        The column of weights, or ``"none"`` for equal weights.
    radius : str or float, optional
        The column of radii, one radius for every point, or ``"none"``.
    group_by : str, optional
        The column whose labels divide the rows into separate problems.
    geographic : bool, optional
        Whether the coordinates are latitude and longitude. By default their names decide.
    unit : str, optional
        The unit of length. A column whose header gives another unit is converted.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of text that has no byte-order mark.
    sheet : str, optional
        The name of a workbook's sheet.
    layer : str, optional
        The name of a GIS file's layer, or the path of a table in JSON.
    skip_rows : int
        How many lines at the top of a text table or a sheet to pass over.
    allow_missing : bool
        Skip the rows that have no coordinates or no weight, and read a missing radius as NaN, for
        ``solve_batch(..., nan_policy="omit")``.

    Returns
    -------
    Table

    Raises
    ------
    ValueError
        If the file is malformed, ambiguous or too large. The message says where and why.
    OSError
        If the file cannot be opened.
    ImportError
        If the format needs an extra that is not installed.

    Examples
    --------
    >>> import io, gwfast
    >>> table = gwfast.read(io.StringIO("Town;X;Y;Demand\\nA;1,5;2;30\\nB;4;0,25;10\\n"))
    >>> table.points.tolist(), table.columns.weight
    ([[1.5, 2.0], [4.0, 0.25]], 'Demand')
    """
    choices = checked_choices(
        coords=coords,
        lat=lat,
        lon=lon,
        weight=weight,
        radius=radius,
        group_by=group_by,
        geographic=geographic,
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        layer=layer,
        skip_rows=skip_rows,
        allow_missing=allow_missing,
    )
    return load(source, choices).table


def _quietly(fraction: float) -> None:
    pass


def load(
    source: Source, choices: Choices, progress: Progress = _quietly, keep_cells: bool = False
) -> Loaded:
    """`read`, reporting the fraction done as it goes."""
    with open_sheet(source, choices, points_sought(choices), progress) as sheet:
        roles = assign_roles(sheet, choices)
        return assemble(sheet, roles, choices, collect(sheet, roles, choices, keep_cells))


@contextmanager
def open_sheet(
    source: Source, choices: Choices, sought: Sought, progress: Progress = _quietly
) -> Iterator[Sheet]:
    """The sought table of a file. An error within the block is given the file's name."""
    try:
        with ExitStack() as stack:
            yield select(open_grids(source, stack, choices, progress), choices, sought)
    except ValueError as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{os.fspath(source)}: {error}",)
        raise
