"""Put a fixed-volume pycnometer into use with the volume from its calibration certificate."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from daq.equipment import certification
from daq.lab.errors import Refused
from daq.lab.findings import Fault, Finding, warning_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.procedures import fixed_volume_steps
from daq.procedures.volume_calibration import VolumeCalibration
from daq.runs.advice import JUSTIFY
from daq.runs.run import ResultReport
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentCertificateRow, ResultRow, VolumeRow


class CertifiedVolume(VolumeCalibration):
    """One weighing of the empty pycnometer. The volume comes from the calibration certificate.

    Determinations compare their empty mass with this weighing, to detect a wrong stopper.
    """

    kind = "certified-volume"
    version = "certified-volume/1"
    fillings = range(1)
    uses_apparatus_certificate = True
    uses_room_conditions = False

    @property
    def headline(self) -> str:
        """The title of the run."""
        return f"calibration of {self.equipment.name} from its calibration certificate"

    def basis(self, records: Records, day: date) -> int:
        """Return the ID of the pycnometer's calibration certificate, or raise Refused."""
        if certificate := certification.certificate_in_force(records, self.equipment, day):
            return certificate.id
        raise Refused(
            "Pycnometer {name} has no calibration certificate that states its volume. Record the "
            "calibration certificate first.",
            suggest(Operation.CERTIFY_EQUIPMENT, self.equipment.name),
            name=self.equipment.name,
        )

    @property
    def basis_used(self) -> int | None:
        """The ID of the calibration certificate that gave the volume."""
        return self.finished_result.certificate_id

    def basis_of(self, result: ResultRow) -> int | None:
        """Return the ID of the calibration certificate that gave one of the run's results."""
        return result.certificate_id if isinstance(result, VolumeRow) else None

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the certified volume and its uncertainty, in addition to the type of glass."""
        certificate = records.get(EquipmentCertificateRow, not_none(basis))
        return super().method_inputs(records, basis) | {
            "certified_volume_20c_ml": certificate.volume_20c_ml,
            "apparatus_certificate": certification.certificate_uncertainty(records, basis),
        }

    def calculate_result(self, records: Records, basis: int | None) -> VolumeRow:
        """Return the certified volume together with the empty mass."""
        columns = self.calculate(records, basis)
        return VolumeRow(**columns, equipment_id=self.equipment.id, certificate_id=basis)

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Also yield a warning if a later entry of a certificate states another volume."""
        yield from super().procedure_findings(records)
        if not self.result:
            return
        used = records.get(EquipmentCertificateRow, not_none(self.basis_used))
        entries = certification.certificates_of(records, self.equipment)
        for later in [entry for entry in entries if entry.id > used.id][:1]:
            change = not_none(later.volume_20c_ml) / not_none(used.volume_20c_ml) - 1
            if abs(change) > (0 if later.number == used.number else self.repeatability_g_ml):
                finding = self._other_volume_finding(records, used, later)
                yield finding.with_fault(Fault(volume_share=float(change)))

    def _other_volume_finding(
        self, records: Records, used: EquipmentCertificateRow, later: EquipmentCertificateRow
    ) -> Finding:
        name = self.equipment.name
        fact = Message(
            "The calibration certificate {certificate} states a volume of {later_ml} mL for the "
            "pycnometer {name}. This result was calculated with {used_ml} mL.",
            certificate=certification.certificate_title(later),
            name=name,
            later_ml=later.volume_20c_ml,
            used_ml=used.volume_20c_ml,
        )
        remedies = (
            Message(
                "If the volume {volume_ml} mL was entered incorrectly, mark the calibration "
                "certificate with that volume as “entered in error”.",
                suggest(
                    Operation.RETRACT_CERTIFICATE,
                    name,
                    entry=certification.entry_number(records, entry),
                ),
                volume_ml=entry.volume_20c_ml,
            )
            for entry in (used, later)
        )
        return warning_finding("certificate-differs", fact, sentences(*remedies, JUSTIFY), later.id)

    def volumes_20c_ml(self, records: Records) -> list[float]:
        """Return an empty list, because the pycnometer was not filled with water."""
        return []

    def report(self, records: Records) -> ResultReport:
        """Return the result for display."""
        sentence = Message(
            "{pycnometer} is accepted. The calibration certificate states a volume of {ml:.4f} mL "
            "at 20 °C.",
            pycnometer=self.equipment.name,
            ml=self.finished_result.volume_20c_ml,
        )
        empty = f"Empty mass = {fixed_volume_steps.empty_g(self)} g"
        return ResultReport(self.finished_result.verdict, sentence, empty)

    def preview(self, records: Records) -> None:
        """Return None, because the result needs no review before it is stored."""

    def citation(self) -> str:
        """Return the volume and its source, for a test certificate."""
        volume_ml = self.finished_result.volume_20c_ml
        return f"{volume_ml} mL at 20 °C, from the calibration certificate"
