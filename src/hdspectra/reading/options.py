"""The options for reading and transforming a panel, each with its help on the command line."""

import dataclasses
from typing import Annotated, Any

import typer


def _transforming(text: str, *flags: str, metavar: str = "", **settings: Any) -> Any:
    return typer.Option(
        *flags,
        help=text,
        metavar=metavar,
        rich_help_panel="Transforming, in this order",
        **settings,
    )


def _choosing(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Choosing rows and series")


def _reading(text: str, metavar: str, *flags: str) -> Any:
    panel = "Reading, where the file is ambiguous"
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


@dataclasses.dataclass(frozen=True)
class PanelOptions:
    prices: Annotated[bool, _transforming("Turn prices into log returns.", "--prices")] = False
    fred_codes: Annotated[
        bool, _transforming("Apply the transformation codes in a FRED file.", "--fred-codes")
    ] = False
    adjust_splits: Annotated[
        bool, _transforming("Take stock splits out of the returns.", "--adjust-splits")
    ] = False
    repair_outliers: Annotated[
        bool, _transforming("Replace isolated bad values.", "--repair-outliers")
    ] = False
    difference: Annotated[
        bool, _transforming("Take changes from one time to the next.", "--difference")
    ] = False
    standardize: Annotated[
        bool, _transforming("Give every series variance 1.", "--standardize", "--standardise")
    ] = False
    remove_factors: Annotated[
        int, _transforming("Remove N leading principal components.", min=0, metavar="N")
    ] = 0
    divide_volatility: Annotated[
        bool, _transforming("Divide each time by the common volatility.", "--divide-volatility")
    ] = False

    gaps: Annotated[
        str,
        _choosing(
            "drop the series with gaps, trim the times, fill or keep gaps, or error.", "RULE"
        ),
    ] = "drop"
    max_gap: Annotated[int | None, _choosing("Fill gaps of up to N rows (3 with fill).", "N")] = (
        None
    )
    start: Annotated[str | None, _choosing("The first time to keep.", "TIME")] = None
    end: Annotated[str | None, _choosing("The last time to keep.", "TIME")] = None
    exclude: Annotated[list[str] | None, _choosing("Leave out a series; repeatable.", "NAME")] = (
        None
    )
    max_memory_gb: Annotated[
        float | None, _choosing("Refuse a panel that needs more memory (8 by default).", "GB")
    ] = None

    sheet: Annotated[str | None, _reading("The sheet, array or variable.", "NAME")] = None
    table: Annotated[str | None, _reading("One of several tables: its number or title.", "N")] = (
        None
    )
    time_column: Annotated[str | None, _reading("The column of times, or none.", "NAME")] = None
    trial_column: Annotated[str | None, _reading("The column of trial labels.", "NAME")] = None
    name_column: Annotated[str | None, _reading("A long table's series names.", "NAME")] = None
    value_column: Annotated[
        str | None, _reading("The values in a long table or a folder's files.", "NAME")
    ] = None
    missing: Annotated[list[str] | None, _reading("A mark for a gap; repeatable.", "TEXT")] = None
    encoding: Annotated[str | None, _reading("Such as cp1251 or shift-jis.", "NAME")] = None
    delimiter: Annotated[str | None, _reading("One character, tab or space.", "MARK")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,", "MARK")] = None
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd.", "ORDER")] = None
    skip_rows: Annotated[int, _reading("Ignore the first N rows.", "N")] = 0
    header: Annotated[
        bool | None,
        _reading("Whether a first row of numbers is names.", "", "--header/--no-header"),
    ] = None
    transpose: Annotated[bool, _reading("The rows are series.", "", "--transpose")] = False
    rows_are_times: Annotated[
        bool,
        _reading("The rows are times, though the series outnumber them.", "", "--rows-are-times"),
    ] = False
