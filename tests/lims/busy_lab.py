"""A simulated lab in which things go wrong and are put right, by the throw of dice."""

import random
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from daq.documents.certificates import drafts
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.text import today
from db.schema import AnswerRow, CertificateRow, CertificateSourceRow, RunRow
from tests.hands import TOLUENE, TOLUENE_IN_P_102, WATER, certify, import_rows, steps_of


def certify_unsigned(lab, name):
    """The records of a certificate with no PDF, which is most of the time that issuing takes."""
    with lab.writing() as ledger:
        found, head = drafts.draft(ledger, name, lab.settings), ledger.head()
        if found.obstacles:
            raise Refused(found.obstacles[0])
        sample = found.sample
        row = CertificateRow(
            number=ledger.next_number(CertificateRow),
            sample_id=sample.record.id,
            product=sample.product,
            density_20c_g_ml=sample.reported_g_ml,
            expanded_uncertainty_g_ml=Decimal("0.0002"),
            simulated=False,
            supersedes_id=found.previous and found.previous.id,
            head_seq=head.seq,
            head_hash=head.hash,
            file_id=ledger.keep_file("unsigned", b""),
            method="",
            software="",
        )
        of_it = {"certificate_id": ledger.add(row).id}
        for run in sample.counted:
            ledger.add(CertificateSourceRow(determination_id=run.found.id, **of_it))
        for each in (each for each in found.findings if each.needs_attention):
            ledger.add(
                AnswerRow(code=each.code, cause=each.cause, finding="", reason="ok", **of_it)
            )


class BusyLab:
    """After every command it judges every certificate, and keeps in `seen` what has changed."""

    def __init__(self, cli, lab: Lab, clock, seed):
        self.lab, self.clock, self.dice, self._cli = lab, clock, random.Random(seed), cli
        self.seen, self.states, self.samples = [], {}, ["S-0"]
        self.cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
        self.cli("qc", "liquid", "check", "--density", "0.86682")

    def cli(self, *arguments):
        answer = self._cli(*arguments, "--json", expect=None).json
        self.look()
        return answer

    def look(self):
        self.clock.shift(1)
        with self.lab.reading() as records:
            for row in records.all(CertificateRow):
                name, state = CERTIFICATES.name_of(row), CERTIFICATES.status(records, row).state
                self.seen += [(name, "issued")] * (name not in self.states)
                self.seen += [(name, state)] * (state != self.states.get(name, "valid"))
                self.states[name] = state

    def work(self, deeds):
        daily = [self.new_sample] * 3 + [self.balance_check, self.check_liquid, self.sheet]
        rare = [self.retest, self.calibrate, self.second_thought, self.second_thought]
        for _ in range(deeds):
            self.dice.choice([*daily, *rare, self.mend, self.equipment])()
            self.clock.shift(timedelta(days=self.dice.choice([0, 0, 1])))

    def _perform(self, started, rows):
        for step in steps_of(*rows) if "run" in started else ():
            self.cli("step", started["run"], *step, "--accept", "seen")

    def _filling(self, slips):
        row = self.dice.choice([TOLUENE, TOLUENE_IN_P_102])
        more_g = Decimal("0.02") * (self.dice.random() < slips)
        return row | {"filled_g": str(Decimal(row["filled_g"]) + more_g)}

    def _measure(self, name, slips=0.0):
        row = self._filling(slips)
        vessel = ("--pycnometer", row["pycnometer"])
        self._perform(self.cli("measure", name, "--product", "toluene", *vessel), [row])

    def _certify(self, name):
        with suppress(Refused):
            certify_unsigned(self.lab, name)
        self.look()

    def _new_name(self):
        self.samples.append(f"S-{len(self.samples)}")
        return self.samples[-1]

    def new_sample(self):
        self._measure(name := self._new_name())
        self._certify(name)

    def retest(self):
        name = self.dice.choice(self.samples)
        self._measure(self.dice.choice([name, name.lower()]), slips=0.5)

    def check_liquid(self):
        self._measure("check", slips=0.3)

    def balance_check(self):
        for value in self.dice.choice([["50.0001"], ["50.0001"], ["50.0009", "50.0001"]]):
            self.cli("qc", "check", "W-50", "--value", value)

    def calibrate(self):
        name = self.dice.choice(["P-101", "P-102"])
        more_g = Decimal(self.dice.choice(["0", "0", "0.01"]))
        rows = [row | {"filled_g": str(Decimal(row["filled_g"]) + more_g)} for row in WATER[name]]
        self._perform(started := self.cli("calibrate", name), rows)
        self.cli("step", started.get("run", "R-0"))

    def sheet(self):
        name = self.dice.choice([self._new_name(), "check"])
        day = today() - timedelta(days=self.dice.choice([0, 1, 4]))
        row = self._filling(0.3 * (name == "check")) | {"sample": name, "date": str(day)}
        import_rows(self._cli, self.lab.folder / "sheet.csv", [row])
        self.look()
        self._certify(name)

    def _a_run(self):
        with self.lab.reading() as records:
            self.last_run = f"R-{self.dice.randint(12, max(12, records.last(RunRow).number))}"
        return self.last_run

    def second_thought(self):
        run, sample = self._a_run(), self.dice.choice(self.samples)
        command = self.dice.choice(
            [
                ("withdraw", run),
                ("sample", "exclude", run),
                ("correct", run, "--sample", self.dice.choice([sample, "check", "other"])),
                ("correct", run, "--left", "4.5"),
                ("correct", run, "--value", self.dice.choice(["50.0000", "50.0020"])),
                ("repeat", run),
                ("sample", "correct", sample, "--name", f"{sample} b"),
                ("certificate", "withdraw", f"C-{self.dice.randint(1, len(self.states) + 1)}"),
            ]
        )
        self.cli(*command, "--reason", "a slip")
        if self.dice.random() < 0.5:
            self.mend()

    def mend(self):
        run = getattr(self, "last_run", "R-12")
        self.cli("reinstate", run, "--reason", "it was right")
        self.cli("step", run, *steps_of(TOLUENE)[-1], "--accept", "seen")
        self._certify(self.dice.choice(self.samples))

    def equipment(self):
        name = self.dice.choice(["balance", "thermometer", "P-101"])
        how = self.dice.choice([(), ("--void-since", today()), ("--results-stand",)])
        self.cli("equipment", "withdraw", name, *how, "--reason", "dropped")
        self.cli(
            "equipment", self.dice.choice(["reinstate", "undo", "undo"]), name, "--reason", "ok"
        )
        if name != "P-101" and self.dice.random() < 0.5:
            point = "20=0.3" if name == "thermometer" else "30=0.002"
            certify(self._cli, name, f"K{self.dice.random()}", today(), point)
            self.look()
