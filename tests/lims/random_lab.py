"""A simulated laboratory that makes and corrects mistakes at random."""

import random
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from daq.documents.certificates import drafts
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.text import today
from db.schema import CertificateRow, CertificateSourceRow, JustificationRow, RunRow
from tests.operator_actions import (
    TOLUENE,
    TOLUENE_IN_P_102,
    WATER,
    certify,
    import_rows,
    step_arguments,
)


def certify_unsigned(lab, name):
    """Store a certificate's records without a PDF, since the PDF takes most of the time."""
    with lab.writing() as ledger:
        draft, head = drafts.draft_certificate(ledger, name, lab.settings), ledger.head()
        if draft.blocking_errors:
            raise Refused(draft.blocking_errors[0])
        sample = draft.sample
        row = CertificateRow(
            number=ledger.next_number(CertificateRow),
            sample_id=sample.record.id,
            product=sample.product,
            density_20c_g_ml=sample.reported_g_ml,
            expanded_uncertainty_g_ml=Decimal("0.0002"),
            simulated=False,
            supersedes_id=draft.previous and draft.previous.id,
            head_seq=head.seq,
            head_hash=head.hash,
            file_id=ledger.store_file("unsigned", b""),
            method="",
            software="",
        )
        link = {"certificate_id": ledger.add(row).id}
        for run in sample.counted:
            ledger.add(CertificateSourceRow(determination_id=run.finished_result.id, **link))
        for finding in draft.findings:
            if finding.needs_attention:
                justified = {"code": finding.code, "cause": finding.cause}
                ledger.add(JustificationRow(**justified, finding="", reason="ok", **link))


def fresh_statuses(records, register):
    return {row.number: register.status(records, row) for row in records.all(register.table)}


class RandomLab:
    """Runs random tasks, and records in `changes` each status change after each command."""

    def __init__(self, cli, lab: Lab, clock, seed):
        self.lab, self.clock, self.random_source, self._cli = lab, clock, random.Random(seed), cli
        self.changes, self.states, self.samples = [], {}, ["S-0"]
        self.cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
        self.cli("qc", "liquid", "check", "--density", "0.86682")

    def cli(self, *arguments):
        answer = self._cli(*arguments, "--json", expect=None).json
        self.record_changes()
        return answer

    def record_changes(self):
        self.clock.shift(1)
        with self.lab.reading() as records:
            self.statuses = fresh_statuses(records, CERTIFICATES)
            for number, (state, *_) in self.statuses.items():
                name = CERTIFICATES.name_for(number)
                self.changes += [(name, "issued")] * (name not in self.states)
                self.changes += [(name, state)] * (state != self.states.get(name, "valid"))
                self.states[name] = state

    def do_random_tasks(self, count):
        daily = [self.new_sample] * 3 + [
            self.balance_check,
            self.check_liquid,
            self.import_spreadsheet,
        ]
        rare = [self.retest, self.calibrate, self.change_a_record, self.change_a_record]
        for _ in range(count):
            self.random_source.choice([*daily, *rare, self.undo_and_certify, self.equipment])()
            self.clock.shift(timedelta(days=self.random_source.choice([0, 0, 1])))

    def _perform(self, started, rows):
        for step in step_arguments(*rows) if "run" in started else ():
            self.cli("step", started["run"], *step, "--accept", "seen")

    def _filling(self, error_rate):
        row = self.random_source.choice([TOLUENE, TOLUENE_IN_P_102])
        extra_g = Decimal("0.02") * (self.random_source.random() < error_rate)
        return row | {"filled_g": str(Decimal(row["filled_g"]) + extra_g)}

    def _measure(self, name, error_rate=0.0):
        row = self._filling(error_rate)
        pycnometer = ("--pycnometer", row["pycnometer"])
        self._perform(self.cli("measure", name, "--product", "toluene", *pycnometer), [row])

    def _certify(self, name):
        with suppress(Refused):
            certify_unsigned(self.lab, name)
        self.record_changes()

    def _new_name(self):
        self.samples.append(f"S-{len(self.samples)}")
        return self.samples[-1]

    def new_sample(self):
        self._measure(name := self._new_name())
        self._certify(name)

    def retest(self):
        name = self.random_source.choice(self.samples)
        self._measure(self.random_source.choice([name, name.lower()]), error_rate=0.5)

    def check_liquid(self):
        self._measure("check", error_rate=0.3)

    def balance_check(self):
        for value in self.random_source.choice([["50.0001"], ["50.0001"], ["50.0009", "50.0001"]]):
            self.cli("qc", "check", "W-50", "--value", value)

    def calibrate(self):
        name = self.random_source.choice(["P-101", "P-102"])
        extra_g = Decimal(self.random_source.choice(["0", "0", "0.01"]))
        rows = [row | {"filled_g": str(Decimal(row["filled_g"]) + extra_g)} for row in WATER[name]]
        self._perform(started := self.cli("calibrate", name), rows)
        self.cli("step", started.get("run", "R-0"))

    def import_spreadsheet(self):
        name = self.random_source.choice([self._new_name(), "check"])
        day = today() - timedelta(days=self.random_source.choice([0, 1, 4]))
        row = self._filling(0.3 * (name == "check")) | {"sample": name, "date": str(day)}
        import_rows(self._cli, self.lab.folder / "sheet.csv", [row])
        self.record_changes()
        self._certify(name)

    def _random_run(self):
        with self.lab.reading() as records:
            self.last_run = (
                f"R-{self.random_source.randint(12, max(12, records.last(RunRow).number))}"
            )
        return self.last_run

    def change_a_record(self):
        run, sample = self._random_run(), self.random_source.choice(self.samples)
        command = self.random_source.choice(
            [
                ("withdraw", run),
                ("sample", "exclude", run),
                ("correct", run, "--sample", self.random_source.choice([sample, "check", "other"])),
                ("correct", run, "--left", "4.5"),
                ("correct", run, "--value", self.random_source.choice(["50.0000", "50.0020"])),
                ("repeat", run),
                ("sample", "correct", sample, "--name", f"{sample} b"),
                (
                    "certificate",
                    "withdraw",
                    f"C-{self.random_source.randint(1, len(self.states) + 1)}",
                ),
            ]
        )
        self.cli(*command, "--reason", "a mistake")
        if self.random_source.random() < 0.5:
            self.undo_and_certify()

    def undo_and_certify(self):
        run = getattr(self, "last_run", "R-12")
        self.cli("reinstate", run, "--reason", "it was right")
        self.cli("step", run, *step_arguments(TOLUENE)[-1], "--accept", "seen")
        self._certify(self.random_source.choice(self.samples))

    def equipment(self):
        name = self.random_source.choice(["balance", "thermometer", "P-101"])
        options = self.random_source.choice([(), ("--void-since", today()), ("--results-stand",)])
        self.cli("equipment", "withdraw", name, *options, "--reason", "dropped")
        self.cli(
            "equipment",
            self.random_source.choice(["reinstate", "undo", "undo"]),
            name,
            "--reason",
            "ok",
        )
        if name != "P-101" and self.random_source.random() < 0.5:
            point = "20=0.3" if name == "thermometer" else "30=0.002"
            certify(self._cli, name, f"K{self.random_source.random()}", today(), point)
            self.record_changes()
