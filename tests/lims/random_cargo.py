"""Random changes to what quantity reports and method verification reports depend on."""

from contextlib import suppress
from functools import partial

from daq.audit.impact import store_change
from daq.cargo import custom_products, tank_entries
from daq.cargo.tank_registration import add_tank
from daq.lab.errors import Refused
from daq.lab.text import today
from daq.quality import uncertainty_inputs
from daq.samples.details import Details, store_details
from daq.spreadsheets.source import Upload
from daq.tanks.requests import AddTankRequest, EntryRequest
from db import schema


class RandomCargo:
    """Issues reports without a PDF, and calls no command, since both take most of the time."""

    def __init__(self, lab, random_source):
        self.lab, self.dice = lab, random_source
        self.register_table()
        self.define_product(replace=None)

    def do_random_task(self):
        tasks = [
            *(self.register_table, self.mark_table, self.define_product, self.move_sample),
            *(self.change_uncertainty, self.issue_reports, self.issue_reports),
        ]
        with suppress(Refused):
            self.dice.choice(tasks)()

    def register_table(self):
        text = f"Innage (mm),Volume (m3)\n0,2\n10000,{self.dice.choice([1002, 1020])}\n"
        add_tank(self.lab, AddTankRequest(name="T", table=Upload("t.csv", text.encode())))

    def mark_table(self):
        request = EntryRequest(name="T", entry=self.dice.randint(1, 2), reason="a mistake")
        for restore in (False, True)[: self.dice.randint(1, 2)]:
            change = partial(tank_entries.change_entry, request=request, restore=restore)
            store_change(self.lab, change)

    def define_product(self, replace="a mistake"):
        request = custom_products.AddProductRequest(
            name="methanol",
            correction_factor=self.dice.choice(["0.00092", "0.00094"]),
            source="data sheet",
            replace=replace,
            results_stand=self.dice.random() < 0.3,
        )
        store_change(self.lab, custom_products.as_change(custom_products.add_product, request))

    def move_sample(self):
        """Move one of two samples of different densities into a set, or out of the set."""
        name, level = self.dice.choice([("TK-402", "top"), ("TK-403", "bottom")])
        with self.lab.writing() as ledger:
            store_details(ledger, name, Details(set=self.dice.choice(["A", "A", ""]), level=level))

    def change_uncertainty(self):
        with self.lab.writing() as ledger:
            if self.dice.random() < 0.5:
                request = uncertainty_inputs.SetInputRequest(key="bath", value="0.3", source="x")
                uncertainty_inputs.set_input(ledger, request)
            else:
                request = uncertainty_inputs.RetractInputRequest(entry=1, reason="a mistake")
                uncertainty_inputs.retract_input(ledger, request)

    def issue_reports(self):
        with self.lab.writing() as ledger:
            common = {"file_id": ledger.store_file("unsigned", b""), "method": "", "software": ""}
            self._add_quantity_report(ledger, common)
            self._add_verification(ledger, common)

    def _add_quantity_report(self, ledger, common):
        number, totals = ledger.next_number(schema.ReportRow), {"tonnes_vacuo": 1, "tonnes_air": 1}
        row = ledger.add(schema.ReportRow(number=number, reference=str(number), **totals, **common))
        link, product = {"report_id": row.id}, ledger.last(schema.CustomProductRow)
        ledger.add(schema.ReportProductRow(product_id=product.id, **link))
        for table in ledger.all(schema.TankTableRow)[-1:]:
            ledger.add(schema.ReportTableRow(table_id=table.id, gauged_on=today(), **link))
        if number % 3 == 1:  # a report from a certificate takes much longer to derive
            certificate = ledger.all(schema.CertificateRow)[0]
            ledger.add(schema.ReportSourceRow(certificate_id=certificate.id, **link))

    def _add_verification(self, ledger, common):
        result = ledger.last(schema.DeterminationRow)
        row = schema.MethodVerificationRow(
            number=ledger.next_number(schema.MethodVerificationRow),
            sample_id=ledger.get(schema.RunRow, result.run_id).sample_id,
            procedure="pycnometer",
            verdict="pass",
            **common,
        )
        link = {"verification_id": ledger.add(row).id}
        ledger.add(schema.MethodVerificationSourceRow(determination_id=result.id, **link))
