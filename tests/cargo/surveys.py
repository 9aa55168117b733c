"""Spreadsheets of gaugings for the tests of quantity reports."""

HEADER = "tank,gauging,product,certificate,density,temperature,volume"


class Survey:
    """A spreadsheet of gaugings that a test edits between calculations."""

    def __init__(self, cli, path):
        self.cli, self.path, self.flags = cli, path, []

    def write(self, *rows, header=HEADER):
        self.path.write_text("\n".join([header, *rows]), "utf-8")
        return self

    def edit(self, old, new):
        self.path.write_text(self.path.read_text("utf-8").replace(old, new), "utf-8")

    def __call__(self, *flags, expect=0):
        arguments = "--base", "15C", *self.flags, *flags, "--json"
        return self.cli("cargo", self.path, *arguments, expect=expect).json


def delivery(opening="toluene,,0.8714,9.4C", closing="toluene,,0.8714,9.2C", tank="T-201"):
    return f"{tank},opening,{opening},4000 m3", f"{tank},closing,{closing},950 m3"
