"""Calculate a spreadsheet of tanks in this process, without a lab or the command line."""

from daq.cargo.batch import TankSheet
from daq.cargo.parsing import with_base
from daq.cargo.reports.gaugings import read_gaugings
from daq.cargo.reports.job import ReportTerms
from daq.cargo.reports.tanks import calculate_gauging
from daq.cargo.sources import ContentsLookup
from daq.spreadsheets.reader import SheetOptions, Upload

NO_LAB = ContentsLookup(lambda: None, lambda: False)


def upload(content):
    return Upload("tanks", content.encode() if isinstance(content, str) else content)


def read(content, base="15C", **options):
    """Return the gaugings and the spreadsheet of a quantity report."""
    return read_gaugings(upload(content), with_base(SheetOptions(**options), base))


def tanks(content, base="15C", **options):
    return [
        calculate_gauging(gauging, NO_LAB, ReportTerms())
        for gauging in read(content, base, **options)[0]
    ]


def tonnes_air(content, base="15C", **options):
    results = (tank.result for tank in tanks(content, base, **options))
    return float(sum(result.sign * result.tonnes(in_air=True) for result in results))


def omissions(content, **options):
    return read(content, **options)[1].omissions


def batch(content, base="15C", into=None, **options):
    """Return a batch conversion, and its rows by column name."""
    sheet = TankSheet(upload(content), NO_LAB, with_base(SheetOptions(**options), base), into=into)
    return sheet, [dict(zip(sheet.header, row, strict=True)) for row in sheet.rows()]
