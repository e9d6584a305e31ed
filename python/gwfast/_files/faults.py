"""Saying what is wrong with a row or a cell, with advice that fits the cause."""

from .choices import Choices
from .grid import SPREADSHEET_ERROR, Merged, Row
from .headings import is_unit
from .numerals import is_angle, is_missing, is_number, sign_of
from .roles import Roles
from .sheet import Sheet
from .wording import counted, listed, shown


def misfit_of(sheet: Sheet, row: Row) -> str:
    advice = "is one missing?"
    if len(row.cells) > sheet.width:
        advice = "a cell that contains the delimiter needs quotes around it"
    return (
        f"{sheet.row(row.number)} has {counted(len(row.cells), 'cell')} where the table has "
        f"{sheet.width}: {listed([*map(shown, row.cells)], limit=8)}; {advice}"
    )


def cell_fault(
    sheet: Sheet, roles: Roles, choices: Choices, cells: list[str], number: int, column: int
) -> str:
    """Why a cell that should hold a number does not."""
    text, place = cells[column], sheet.place(number, column)
    problem = f"{shown(text)} is not a finite number" if text else "the cell is empty"
    role = {roles.weight: "weight", roles.radius: "radius", roles.height: "height"}.get(column)
    if is_missing(text):
        advice = f"--allow-missing leaves out the rows that have no {role or 'coordinates'}"
        if sheet.grid.system and not role and column < 2 and not any(cells[:2]):
            return f"{sheet.row(number)} has no geometry; {advice}"
    elif roles.pair and not role:
        return f"{place}: {shown(cells[roles.pair.column])} is not a point like the others"
    elif isinstance(text, Merged) and is_number(text):
        problem, advice = "the cell is merged with the one above", "give each row its own weight"
    elif SPREADSHEET_ERROR.match(text):
        advice = "mend the formula that gives this error"
    elif text.startswith("="):
        advice = "it is a formula with no saved value, so open and save it in a spreadsheet program"
    elif role == "weight" and (sign_of(text) or (roles.sign and is_number(text))):
        problem = f"{shown(text)} does not bear the same sign as the other weights"
        advice = "a currency or per cent sign must be on all of them, or on none"
    elif not text.isascii() and any("--encoding" in note for note in sheet.notes):
        advice = "the file is not UTF-8, so give its --encoding"
    elif choices.decimal and is_number(text):
        return f"{place}: {problem} when the decimal mark is {choices.decimal!r}"
    elif not role and is_angle(text):
        advice = "if the coordinates are degrees, give --lat and --lon"
        if roles.geographic:
            side = "a latitude is N or S" if column == roles.coords[0] else "a longitude is E or W"
            advice = f"{side}, and minutes and seconds go up to 60"
    elif text[0] in "0123456789" and is_unit(text.lstrip("0123456789.,")):
        advice = "a unit belongs in the header, as in 'radius (km)'"
    elif role in ("weight", "radius") and getattr(choices, role) is None:
        advice = f"if this column is not the {role}, give --{role} none"
    else:
        return f"{place}: {problem}"
    return f"{place}: {problem}; {advice}"
