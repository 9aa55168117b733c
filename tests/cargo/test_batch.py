"""Test the conversion of a spreadsheet of tanks."""

import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.cargo import batch, conversion_views, single_conversion
from daq.cargo.batch import BatchRequest, TankSheet
from daq.cargo.sources import ContentsLookup
from daq.commands import with_commands
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.spreadsheets.reader import Upload
from daq.spreadsheets.writer import write_csv

HEADER = "product,temperature,base,volume,density"
CLEAN = f"{HEADER}\np-xylene,31.7C,15C,35129.5L,0.8646\ntoluene,-5.5C,20C,1200L,0.8669\n"
NUMBERS = ("vcf", "volume_base", "weight_vacuo", "weight_air")
NO_LAB = ContentsLookup(lambda: pytest.fail("the lab was opened"), lambda: False)


def sheet(content, **terms):
    content = content.encode() if isinstance(content, str) else content
    return TankSheet(
        Upload("tanks", content), NO_LAB, None, BatchRequest(**terms), format_error=with_commands
    )


def results(content, **terms):
    tanks = sheet(content, **terms)
    return [dict(zip(tanks.header, row, strict=True)) for row in tanks.rows()]


def numbers(content):
    return [[row[key] for key in (*NUMBERS, "volume_unit", "error")] for row in results(content)]


def decimals(least, most, places, units):
    number = st.decimals(least, most, places=places)
    return st.tuples(number.map(str), st.sampled_from(units)).map("".join)


TANK = st.fixed_dictionaries(
    {
        "product": st.sampled_from(sorted(STANDARD_PRODUCTS)),
        "temperature": decimals(10, 70, 2, ["", "C", "F"]),
        "base": st.sampled_from(["15C", "20C", "25C", "60F"]),
        "volume": st.just("") | decimals(0, 10**7, 2, ["L", "m3", "gal", "bbl"]),
        "density": st.just("")
        | decimals("0.86", "0.89", 4, [""])
        | decimals(860, 890, 1, ["kg/m3"]),
    }
)


@settings(max_examples=40)
@given(
    st.lists(TANK, min_size=4, max_size=8),
    st.sampled_from([{}, {"edition": "2009"}, {"exact_base": True}]),
)
def test_batch_and_single_conversions_agree_to_the_digit(tanks, terms):
    tanks *= 2  # the second half is calculated from the cache
    lines = [HEADER, *(",".join(tank[name] for name in HEADER.split(",")) for tank in tanks)]
    for tank, row in zip(tanks, results("\n".join(lines), **terms), strict=True):
        request = single_conversion.ConversionRequest(
            **{name: text or None for name, text in tank.items()}, **terms
        )
        try:
            single_result = conversion_views.conversion_view(
                single_conversion.convert_tank(request, NO_LAB)
            )
        except (Refused, OutsideMethod) as error:
            single_result = dict.fromkeys(NUMBERS) | {"error": with_commands(str(error))}
        assert row["error"] == single_result.get("error")
        assert [row[key] and float(row[key]) for key in NUMBERS] == [
            single_result[key] for key in NUMBERS
        ]
        for key in ("standard", "volume_unit", "weight_unit"):
            assert row[key] == single_result.get(key)
        for remark in single_result.get("notes", []) + single_result.get("warnings", []):
            assert remark in row["vcf_notes"]


def test_the_notes_state_when_table_3_is_not_used():
    assert results(CLEAN)[0]["vcf_notes"] == ""
    assert "/ P(59), the exact base" in results(CLEAN, exact_base=True)[0]["vcf_notes"]


def test_clearing_the_cache_does_not_change_the_results(monkeypatch):
    content = HEADER + "".join(f"\ntoluene,2{n % 7},15C,{n}L,0.871{n % 5}" for n in range(70))
    with_large_cache = results(content)
    monkeypatch.setattr(batch, "_CACHE_SIZE", 3)
    assert results(content) == with_large_cache


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("C;", " °C;").encode("cp1252"),
        "Terminal 4\n\nTank,Density (kg/m³),Volume [L],Base (°C),Temp (°C),CARGO\n"
        'A,864.6,"35,129.5",15,31.7,PX\n,,,,,\nB,866.9,"1,200",20,−5.5,Toluene\n',
        "sep=;\nproduct;temperature;base;volume;density\n"
        "p-xylene;31,7;15C;35.129,5 L;0,8646 g/mL\ntoluene;-5,5;20C;1\u00a0200 L;866,9 kg/m3\n",
        "product,temperature,base,volume,density\n,°F,,L,\n"
        "p-xylene,89.06,15C,35129.5 L,0.8646\ntoluene,22.1,20C,1200 L,0.8669\n",
    ],
    ids=["bom", "utf-16", "semicolons", "units in the header", "thousands", "a row of units"],
)
def test_common_file_formats_give_the_same_numbers(content):
    assert numbers(content) == numbers(CLEAN)
    assert [row[-1] for row in numbers(content)] == [None, None]


def test_a_numeric_workbook_cell_is_not_ambiguous():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Product", "Temperature", "Base", "Volume (m³)"])
    book.active.append(["PX", 31.7, "15C", 35.129])
    book.save(file)
    assert str(results(file.getvalue())[0]["volume_base"]) == "34.5462769635425"


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ('PX,31,15C,"35,129L",,', "--decimal-mark"),
        ("PX,31,15C,35,129L,,", "7 cells"),
        ("PX,31,15C,35129,,", "column 'volume', value '35129': The volume has no unit"),
        ("PX,31,15C,-1L,,", "negative"),
        ("PX,31,15C,1e30L,,", "below 10^12"),
        ("PX,warm,15C,1L,,", "column 'temperature', value 'warm'"),
        ("PX,,15C,1L,,", "temperature is missing"),
        ("PX,31,,1L,,", "base temperature is missing"),
        ("PX,31,15,1L,,", "has no unit (°C or °F)"),
        (",31,15C,1L,,", "product is missing"),
        ("propane,31,15C,1L,,", "no product named 'propane'"),
        ("PX,31,15C,1L,865,", "cannot be the density"),
        ("PX,31,15C,1L,,loose.pdf", "not a certificate number"),
    ],
)
def test_a_bad_row_has_its_reason_and_no_number(row, reason):
    bad, good = results(f"{HEADER},certificate\n{row}\ntoluene,20,15C,10L,,\n")
    assert reason in bad["error"]
    assert [bad[key] for key in NUMBERS] == [None] * 4
    assert good["error"] is None


def test_an_empty_tank_weighs_nothing():
    (row,) = results(f"{HEADER}\nPX,31.7,15C,0 L,0.8646")
    assert [str(row[key]) for key in NUMBERS[1:]] == ["0", "0", "0"]


def test_a_converted_sheet_can_be_corrected_and_converted_again():
    def converted(content):
        tanks, stream = sheet(content), io.StringIO()
        write_csv(stream, tanks.header, tanks.rows())
        return stream.getvalue()

    with_mistake = converted(CLEAN.replace("31.7C", "317C"))
    assert converted(with_mistake.replace("317C,", "31.7C,")) == converted(CLEAN)


def test_an_input_column_with_the_name_of_a_result_is_renamed():
    (row,) = results("product,temperature,base,vcf\nasphalt,135,15C,0.93\n")
    assert (row["given_vcf"], row["vcf"]) == ("0.93", None)


def test_a_density_whose_basis_is_not_understood_is_not_used():
    content = "product,temperature,base,volume,Density observed\nPX,31.7,15C,1L,0.8608\n"
    assert results(content)[0]["weight_vacuo"] is None
    assert "'Density observed' was not used" in sheet(content).sheet.notes[0]
    with pytest.raises(Refused, match="not a valid unit for this column"):
        sheet(content.replace("observed", "(observed)"))
