"""A converted spreadsheet gives the same results when it is read again without options."""

import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from daq.cargo.batch import TankSheet
from daq.cargo.sources import ContentsLookup
from daq.spreadsheets.reader import SheetOptions, Upload
from daq.spreadsheets.writer import write_csv, write_xlsx
from tests.spreadsheets.workbooks import Shown, workbook

NO_LAB = ContentsLookup(lambda: None, lambda: False)
PLACES = st.sampled_from(["header", "above", "below", "cell", "format", "flag"])
TANKS = st.lists(
    st.tuples(
        st.decimals(50, 110, places=1),
        st.sampled_from([0, 3]).flatmap(lambda places: st.decimals(1, 99_999, places=places)),
        st.decimals(869, 873, places=3),
    ),
    min_size=1,
    max_size=3,
)


def results(upload, options=None):
    tanks = TankSheet(upload, NO_LAB, options)
    return [row[-9:-2] for row in tanks.rows()]


def written(upload, options, into):
    tanks = TankSheet(upload, NO_LAB, options, into=into)
    file = io.StringIO() if into == "csv" else io.BytesIO()
    (write_csv if into == "csv" else write_xlsx)(file, tanks.header, tanks.rows())
    return Upload("output", file.getvalue().encode() if into == "csv" else file.getvalue())


@settings(max_examples=150)
@given(
    tanks=TANKS,
    places=st.tuples(PLACES, PLACES, PLACES),
    density=st.sampled_from(["kg/m³", "kg/m3 in air", "kg/m3 @ 20 °C"]),
    kind=st.sampled_from([",", ";", "xlsx"]),
    mark=st.sampled_from(["point", "comma"]),
    base=st.sampled_from(["column", "title", "flag"]),
    into=st.sampled_from(["csv", "xlsx"]),
)
def test_output_gives_the_same_results_when_read_again(
    tanks, places, density, kind, mark, base, into
):
    names, units = ["temperature", "volume", "density"], ["°F", "bbl", density]
    described = list(zip(names, units, places, strict=True))

    def cell(value, unit, place):
        if kind == "xlsx" and place != "cell":
            return Shown(float(value), f'#,##0.0" {unit}"' if place == "format" else "General")
        number = f"{value:,f}".translate({46: ",", 44: "."} if mark == "comma" else {})
        return f"{number} {unit}" if place in ("cell", "format") else number

    def beside(where):
        return ["", "", *(unit * (place == where) for _, unit, place in described)]

    header = ["Tank", "Product", *(n + f" ({u})" * (p == "header") for n, u, p in described)]
    rows = [[f"T{n}", "toluene", *map(cell, tank, units, places)] for n, tank in enumerate(tanks)]
    if base == "column":
        header, rows = [*header, "Base"], [[*row, "60F"] for row in rows]
    lines = [["Base: 60 °F" * (base == "title")], beside("above"), header, beside("below"), *rows]
    text = io.StringIO()
    if kind != "xlsx":
        csv.writer(text, delimiter=kind).writerows(
            line + [""] * (len(header) - len(line)) for line in lines
        )
    upload = Upload("tanks", text.getvalue().encode() or workbook(*lines))
    options = SheetOptions(
        decimal_mark=mark,
        units={name: unit for name, unit, place in described if place == "flag"},
        given={"base": "60F"} if base == "flag" else {},
    )

    plain = "product,temperature,base,volume,density" + "".join(
        f"\ntoluene,{t}F,60F,{v:.4f} bbl,{d:.4f} {density}" for t, v, d in tanks
    )
    expected = results(Upload("plain", plain.encode()))
    assert all(row[2] for row in expected)
    assert results(upload, options) == expected
    assert results(written(upload, options, into)) == expected
