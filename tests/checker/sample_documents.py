"""Make simulated documents of every type and method.

`python -m tests.checker.sample_documents FILE` zips them with their key, as a release's fixture.
"""

import io
import json
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from daq.cli.main import main
from daq.engine.start import RunSetup, start_calibration, start_without_sample
from daq.lab.text import today
from daq.procedures.water_check import WaterCheck
from daq.simulated_lab import create_simulated_lab
from tests.documents import authority
from tests.operator_actions import TOLUENE, edit_settings, step_arguments

TRANSFER = """\
tank,gauging,certificate,temperature,volume,free water,shell,air temperature,table temperature,\
volume uncertainty,temperature uncertainty
T-4,Open,C-000001,21.44 °C,10000.0 m³,12.5,carbon steel,18C,15C,0.2 %,0.5C
T-4,Close,C-000001,72F,"1,000,000 L",0,carbon steel,24C,15C,3 m3,1F
T-5,before,,,0 m3,,,,,,
T-5,after,C-000005,150C,250 m3,,,,,0.3 %,1C
"""
IN_US_UNITS = """\
tank,product,temperature,volume,density,density at,relative density,roof,shell,insulated,\
table temperature,density uncertainty
1P,PX,88.7F,9280 US gal,0.8646 kg/L,15C,,,,,,0.0003
1S,Toluol,70F,1200.5 bbl,,,0.8718,-3.5,ss304,y,60F,0.5 kg/m3
2P,blend,25C,35129 L,7.28 lb/gal in air,,,,,,,0.0003
2S,bitumen,300F,800 bbl,1015 kg/m3,25C,,,,,,0.002
"""


class DocumentFactory:
    """Make documents through the commands. `made` has their bytes, by name."""

    def __init__(self, folder):
        self.folder, self.sheet, self.made = folder, folder / "sheet.csv", {}

    def __call__(self, *arguments):
        with redirect_stdout(printed := io.StringIO()):
            code = main([*map(str, (*arguments, "--lab", self.folder)), "--json"])
        assert code == 0, printed.getvalue()
        return json.loads(printed.getvalue())

    def store(self, name, path):
        self.made[name] = Path(path).read_bytes()

    def issue(self, name, sample, limits=""):
        if limits:
            self("spec", "add", name, *limits.split())
            self("sample", "add", sample, "--spec", name)
        found = self("certificate", "preview", sample)["findings"]
        request = {f"--answer={f['code']}=looked into" for f in found if f["strength"] == "ask"}
        self.store(name, self("certificate", "issue", sample, *request)["path"])

    def report(self, name, content, *flags):
        self.sheet.write_text(content, "utf-8")
        number = self("cargo", self.sheet, "--record", name, *flags)["number"]
        self.store(name, self.folder / "reports" / f"{number}.pdf")


def issue_from_spreadsheet(factory):
    factory("import", Path(__file__).parents[1] / "data" / "bench-sheet.csv")
    factory("correct", "R-6", "--left", "4.06", "--reason", "misread")
    factory("sample", "add", "TK-402", "--customer", "Δείγμα Shipping", "--tank", "402")
    factory.issue("sheet", "TK-402", "--min 0.865 --max 0.867 --rule four-way")


def issue_from_instruments(factory, stage):
    line = stage.calibrate("P-102")
    certified = (
        f"--issuer Simulated --number T-2 --date {today()} --due 2126-01-01 --uncertainty 0.03 "
        "--coverage-factor 2.3 --correction 10=0.02 --correction 31=-0.04"
    )
    factory("equipment", "certify", "thermometer", *certified.split())
    for _ in range(2):
        stage.measure("S-1", "benzene", pycnometer="P-102")
    trial = stage.measure("S-1", "benzene", hydrometer="H-201")
    factory("sample", "exclude", trial.name, "--reason", "a trial")
    factory.issue("pycnometer", "S-1", "--min 0.882 --as relative-density --rule rounding")
    record = factory(
        "certificate", "calibration", line.name, "--output", factory.folder / "record.pdf"
    )
    factory.store("calibration", record["path"])

    stage.measure("S-2", "o-xylene", hydrometer="H-201")
    factory.issue("hydrometer", "S-2")
    stage.complete_run(start_calibration(stage.lab, "G-301", RunSetup(room="21C 1005hPa 45%"), 2))
    for _ in range(2):
        stage.measure("S-3", "styrene", pycnometer="G-301")
    factory.issue("fixed-volume", "S-3", "--max 905kg/m3 --at 15C --rule iso-4259")
    stage.measure("S-4", "asphalt", pycnometer="G-301")
    factory.issue("displacement", "S-4")
    stage.complete_run(start_without_sample(stage.lab, WaterCheck, "meter", RunSetup()))
    stage.measure("S-5", "cyclohexane", meter="meter")
    factory.issue("meter", "S-5", "--min 0.7 --max 0.8 --rule guard-band")


def issue_from_manual_entries(factory):
    for kind in ("balance", "thermometer", "meter"):
        wired = f"[instruments.{kind}]"
        edit_settings(
            factory.folder, wired, f'[instruments.typed-{kind}]\nprotocol = "manual"\n{wired}'
        )
    typed = "--balance", "typed-balance", "--thermometer", "typed-thermometer"
    for filled_g in ("37.0516", "37.0556", "37.0519", "37.0512"):
        run = factory("measure", "S-6", "--product", "toluene", "--pycnometer", "P-101", *typed)[
            "run"
        ]
        for values in step_arguments(TOLUENE | {"filled_g": filled_g}):
            factory("step", run, *values, "--accept", "as it is")
    factory.issue("median", "S-6")
    for value, cell_c in (("1.10432", "32.45"), ("1.10440", "32.52")):
        run = factory("measure", "S-7", "--product", "other", "--meter", "typed-meter")["run"]
        factory("step", run, "--value", value, "--temperature", cell_c)
    factory.issue("other", "S-7")


def build(folder):
    factory = DocumentFactory(folder)
    with create_simulated_lab(folder, "analyst", settling_s=0) as stage:
        issue_from_spreadsheet(factory)
        issue_from_instruments(factory, stage)
    issue_from_manual_entries(factory)
    factory.report("transfer", TRANSFER, "--base", "15C", "--ship", "7550 t in air")
    factory.sheet.write_text("component,volume (%)\no-xylene,40\nm-xylene,60\n")
    factory("product", "blend", "blend", factory.sheet)
    factory.report("us-units", IN_US_UNITS, "--base", "60F", "--bill-of-lading", "340 LT in vacuo")
    with authority.stamping_service() as url:
        authority.configure_certificates(folder, timestamp_url=url)
        factory("sample", "add", "TK-402", "--lot", "L-9")
        factory.store(
            "stamped", factory("certificate", "amend", "C-1", "--reason", "a lot")["path"]
        )
    return factory.made


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        ZipFile(sys.argv[1], "x", ZIP_DEFLATED) as zipped,
    ):
        for name, pdf in build(Path(scratch)).items():
            zipped.writestr(f"{name}.pdf", pdf)
        zipped.write(Path(scratch, "keys", "signing-key.pem"), "keys/signing-key.pem")
