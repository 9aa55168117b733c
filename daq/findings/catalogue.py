"""The title and the explanation of every finding code.

The web interface shows the titles, and the manual's reference of findings is generated from here.
"""

from typing import NamedTuple

from daq.lab.findings import Severity

_ERROR, _WARNING, _NOTE = (Severity.STOP,), (Severity.ASK,), (Severity.TELL,)
_ERROR_OR_WARNING = (Severity.STOP, Severity.ASK)
_WARNING_OR_NOTE = (Severity.ASK, Severity.TELL)

_CORRECT_OR_REPEAT = (
    "Correct any data entry error. Otherwise, exclude the determination and measure the sample "
    "again."
)
_MEASURE_AGAIN = "Exclude the determination, and measure the sample again."


class FindingType(NamedTuple):
    """What a finding code means, and how to clear the finding."""

    title: str
    severities: tuple[Severity, ...]
    cause: str
    remedy: str = ""


FINDING_GROUPS: dict[str, dict[str, FindingType]] = {
    "Readings": {
        "wrong-vessel": FindingType(
            "Wrong pycnometer",
            _ERROR_OR_WARNING,
            "The empty mass differs from the calibrated empty mass by 100 mg or more (a setting). "
            "A smaller difference is a warning if the mass matches another pycnometer.",
            "Correct the pycnometer or the mass. Otherwise, start a new run.",
        ),
        "empty-mass-far": FindingType(
            "Unexpected empty mass",
            _WARNING,
            "The empty mass differs from the calibrated empty mass by ten times the empty mass "
            "tolerance.",
            "Correct the mass. Otherwise, clean and dry the pycnometer, and repeat the run.",
        ),
        "filled-mass": FindingType(
            "Unexpected filled mass",
            _WARNING,
            "The pycnometer cannot hold this mass of the product, at any level or bath "
            "temperature.",
            _CORRECT_OR_REPEAT,
        ),
        "arms-disagree": FindingType(
            "Arm readings disagree",
            _WARNING,
            "The difference between the two arm readings is more than 2.5 divisions (a setting) "
            "from the pycnometer's usual difference.",
            "Correct the reading. If an arm contained a bubble, repeat the filling.",
        ),
        "unusual-density": FindingType(
            "Unusual density",
            _WARNING,
            "The density differs from the product's usual density by more than 0.002 g/mL.",
            _CORRECT_OR_REPEAT,
        ),
        "impossible-density": FindingType(
            "Impossible density",
            _ERROR,
            "The density is outside the range that ASTM D1555 accepts for the product.",
            _CORRECT_OR_REPEAT,
        ),
        "relative-density": FindingType(
            "Possible relative density",
            _NOTE,
            "A manually entered reading of a pure product is closer to the usual relative density "
            "than to the usual density.",
            "If the relative density was entered, enter the density instead.",
        ),
        "density-in-air": FindingType(
            "Possible density in air",
            _NOTE,
            "A manually entered density meter reading is within 0.00025 g/mL of the usual density "
            "in air.",
            "Check which quantity the density meter shows.",
        ),
        "vessel-in-use": FindingType(
            "Pycnometer used twice",
            _WARNING,
            "The pycnometer is in another open run, or was used while it still contained this "
            "filling.",
            "Correct the pycnometer in the run that names the wrong one, or abandon that run.",
        ),
        "left-lying": FindingType(
            "Run took too long",
            _WARNING,
            "A determination, or one filling with water, took more than 24 hours (a setting). "
            "Liquid may have evaporated.",
            "Repeat the filling, or measure the sample again.",
        ),
        "bath-far": FindingType(
            "Bath far from calibration temperature",
            _WARNING,
            "A stoppered pycnometer was used about 10 °C or more from its calibration temperature.",
            "Correct the temperature, or calibrate the pycnometer near the test temperature and "
            "measure again.",
        ),
        "outside-scope": FindingType(
            "Outside the scope of the standard",
            _NOTE,
            "The laboratory's standard does not cover a liquid with this boiling point.",
        ),
        "typed": FindingType(
            "Readings entered manually",
            _NOTE,
            "An instrument was not connected, so its readings were entered manually.",
        ),
        "repeated": FindingType(
            "Step repeated", _NOTE, "A step was repeated. The first attempt remains on record."
        ),
        "loosened": FindingType(
            "Widened tolerance",
            _NOTE,
            "The run used a setting that is less strict than the default.",
        ),
    },
    "Samples and replicates": {
        "unmeasured": FindingType(
            "Not measured",
            _ERROR,
            "The sample has no finished determination that can be used.",
            "Measure the sample.",
        ),
        "run-open": FindingType(
            "Determination not finished",
            _ERROR,
            "A determination of the sample is still open.",
            "Finish or abandon the run.",
        ),
        "replicates-disagree": FindingType(
            "Replicates disagree",
            _ERROR,
            "The range of the determinations exceeds the repeatability limit.",
            "Correct any data entry error. Otherwise, make one or two more determinations.",
        ),
        "mixed-methods": FindingType(
            "Different methods",
            _ERROR,
            "The sample has determinations by different methods, which cannot be averaged.",
            "Exclude the determinations of all methods except one.",
        ),
        "methods-disagree": FindingType(
            "Methods disagree",
            _WARNING,
            "A density meter and a pycnometer differ by more than their combined uncertainty.",
            "Correct the wrong reading, or exclude and invalidate the faulty determination.",
        ),
        "methods-agree": FindingType(
            "Methods agree",
            _NOTE,
            "A density meter and a pycnometer agree within their combined uncertainty.",
        ),
        "wrong-product": FindingType(
            "Products differ",
            _ERROR,
            "The sample was registered or measured as different products.",
            "Correct the sample's product.",
        ),
        "temperatures-differ": FindingType(
            "Temperatures differ",
            _ERROR,
            "The determinations were made at different temperatures, and no standard gives the "
            "product's thermal expansion.",
            "Exclude the determinations at the other temperature.",
        ),
        "spec-out-of-reach": FindingType(
            "Specification cannot be applied",
            _ERROR,
            "No standard converts the density to the temperature of the specification.",
            "Remove the specification from the sample, or measure at the specification's "
            "temperature.",
        ),
        "spec-other-product": FindingType(
            "Specification for another product",
            _ERROR,
            "The sample's specification names a product, and the sample is a different product.",
            "Select another specification, or correct the sample's product.",
        ),
        "spec-changed": FindingType(
            "Specification changed",
            _NOTE,
            "The sample's specification was changed or corrected after the test.",
        ),
        "name-used-again": FindingType(
            "Sample ID used again",
            _WARNING,
            "The sample ID was first used more than 3 days earlier (a setting), or already has a "
            "test certificate.",
            "If the run belongs to a new sample, move that sample to a new ID.",
        ),
        "namesake": FindingType(
            "Similar sample ID",
            _WARNING,
            "Another sample ID differs only in letter case, separators, invisible characters or "
            "letters of the same shape.",
            "Merge the two samples, or give one sample a clearly different ID.",
        ),
        "whose-details": FindingType(
            "Details of another sample",
            _WARNING,
            "The sample details were probably entered for a later sample with the same ID.",
            "Move the later sample to a new ID.",
        ),
        "counted-twice": FindingType(
            "Determination counted twice",
            _ERROR_OR_WARNING,
            "Two determinations come from the same spreadsheet row. This is a warning if the row "
            "was changed between the imports.",
            "Exclude one of the two determinations.",
        ),
        "dates-out-of-order": FindingType(
            "Dates out of order",
            _ERROR,
            "The dates of sampling, receipt, test and issue are not in a possible order.",
            "Correct the sample's dates, or the computer's clock.",
        ),
        "clock-set-back": FindingType(
            "Clock set back",
            _WARNING,
            "The computer's clock was behind the latest record. This applies for 30 days after the "
            "clock was set back.",
            "Correct the computer's clock, and measure again.",
        ),
        "sent-back": FindingType(
            "Returned to analyst",
            _WARNING,
            "A reviewer returned the sample, and the analyst has not replied.",
            "Reply on the sample's page, or measure the sample again.",
        ),
        "single": FindingType(
            "Single determination",
            _NOTE,
            "The sample was measured only once, so repeatability was not checked.",
        ),
        "median": FindingType(
            "Median reported",
            _NOTE,
            "The range of four or more determinations exceeds the critical range, so their median "
            "is reported.",
        ),
        "days-apart": FindingType(
            "Replicates on different days",
            _NOTE,
            "The determinations were made several days apart.",
        ),
        "column-border": FindingType(
            "Near the boundary of ASTM D4311 columns",
            _NOTE,
            "An asphalt's density is within 0.003 g/mL of the boundary between columns A and B.",
            "Agree with the other party which column applies.",
        ),
        "abandoned": FindingType("Run abandoned", _NOTE, "A run of the sample was abandoned."),
        "moved-away": FindingType(
            "Run moved",
            _NOTE,
            "A run was first recorded under this sample, and was then moved to another sample.",
        ),
        "set-aside": FindingType(
            "Earlier result not used", _NOTE, "A step was repeated after the run had a result."
        ),
    },
    "Pycnometer calibrations": {
        "points-bunched": FindingType(
            "Gap between calibration points",
            _WARNING,
            "More than 45 % of the scale (a setting) has no calibration point.",
            "Repeat fillings at the missing levels, or calibrate the pycnometer again.",
        ),
        "volume-moved": FindingType(
            "Pycnometer volume changed",
            _WARNING_OR_NOTE,
            "Two consecutive calibrations differ by enough to change a density by more than the "
            "repeatability limit.",
            "Correct any data entry error. Otherwise, calibrate the pycnometer again.",
        ),
        "vessel-rejected": FindingType(
            "Pycnometer rejected later",
            _WARNING,
            "The pycnometer's next calibration rejected the pycnometer.",
            "Correct or invalidate that calibration, or measure the sample in another pycnometer.",
        ),
        "off-the-line": FindingType(
            "Point far from the calibration line",
            _NOTE,
            "A calibration point is more than 0.4 divisions from the line.",
        ),
        "follows-rejection": FindingType(
            "Calibration after a rejection",
            _NOTE,
            "The previous calibration rejected the pycnometer.",
        ),
        "one-filling": FindingType(
            "One calibration filling",
            _NOTE,
            "A stoppered pycnometer was calibrated with only one filling of water.",
        ),
        "fillings-disagree": FindingType(
            "Calibration fillings disagree",
            _NOTE,
            "The water fillings of a stoppered pycnometer give different volumes, so the "
            "pycnometer was rejected.",
        ),
    },
    "Instruments and quality checks": {
        "zero-moved": FindingType(
            "Balance zero drifted",
            _WARNING_OR_NOTE,
            "A zero reading was outside its tolerance, and a weighing that may be affected was not "
            "repeated.",
            "Zero the balance, and repeat the weighing.",
        ),
        "balance-restarted": FindingType(
            "Balance restarted",
            _WARNING,
            "The balance restarted before a weighing, and its zero was not checked afterwards.",
            "Zero the balance, weigh again, and check the zero.",
        ),
        "zero-checked": FindingType(
            "Zero checked", _NOTE, "The balance's zero was checked after every weighing."
        ),
        "zero-not-checked": FindingType(
            "Zero not checked",
            _NOTE,
            "The balance's zero was not checked after one or more weighings.",
        ),
        "zero-retyped": FindingType(
            "Zero reading entered again",
            _NOTE,
            "A manually entered zero reading was replaced by a second entry.",
        ),
        "balance-check-failed": FindingType(
            "Balance check failed",
            _WARNING_OR_NOTE,
            "The nearest balance check before or after the run failed.",
            "Have the balance adjusted, and pass a new check. " + _MEASURE_AGAIN,
        ),
        "wrong-weight": FindingType(
            "Wrong check weight",
            _WARNING,
            "The reading of a failed balance check matches another check weight.",
            "Correct the check weight of the run.",
        ),
        "water-check-failed": FindingType(
            "Water check failed",
            _WARNING_OR_NOTE,
            "The density meter's next water check failed.",
            "Clean or adjust the meter, and pass a new check. " + _MEASURE_AGAIN,
        ),
        "meter-unchecked": FindingType(
            "No water check",
            _WARNING,
            "The density meter had no valid water check at the time of the run.",
            "Check the meter with water on the same day or the next day.",
        ),
        "check-liquid-out": FindingType(
            "Check liquid outside its limits",
            _WARNING_OR_NOTE,
            "The nearest check liquid result before or after the run was outside its action "
            "limits.",
            "Find the cause on the control chart. " + _MEASURE_AGAIN,
        ),
        "check-liquid-trend": FindingType(
            "Trend in the check liquid",
            _NOTE,
            "The check liquid's control chart is out of control, but the nearest results are "
            "within the action limits.",
        ),
        "not-charted": FindingType(
            "Not on a control chart",
            _NOTE,
            "A check liquid was measured as a product that has no density at 20 °C.",
        ),
        "verdict-overturned": FindingType(
            "Failure changed by a data correction",
            _WARNING_OR_NOTE,
            "A calibration or a check first failed, and passes only after a data correction or an "
            "exclusion.",
            "Compare the data correction with the original notes, or repeat the calibration or "
            "check.",
        ),
        "equipment-withdrawn": FindingType(
            "Equipment taken out of service",
            _WARNING,
            "The equipment was taken out of service, and passed no check after the run.",
            "Record that the equipment's results remain valid, or invalidate the results.",
        ),
        "equipment-not-linked": FindingType(
            "Instrument not linked to equipment",
            _WARNING,
            "No calibration correction was applied, and the correction of other registered "
            "equipment would change the result.",
            "Correct the equipment of the run, and link the instrument to that equipment.",
        ),
        "certificate-differs": FindingType(
            "Calibration certificates disagree",
            _WARNING_OR_NOTE,
            "Another calibration certificate of the instrument gives a different correction from "
            "the one that was applied.",
            "Mark the wrong entry as entered in error, or recalculate the result.",
        ),
        "corrections-lost": FindingType(
            "Calibration corrections missing",
            _WARNING,
            "A calibration certificate was entered without corrections, although the previous "
            "certificate has corrections.",
            "Enter the certificate again with its corrections. Then mark the first entry as "
            "entered in error.",
        ),
        "certificate-retracted": FindingType(
            "Calibration certificate entered in error",
            _ERROR,
            "The result uses a calibration certificate that was marked as entered in error.",
            "Enter the correct calibration certificate, or recalculate the result.",
        ),
        "not-traceable": FindingType(
            "Traceability not established",
            _NOTE,
            "An instrument has no calibration certificate, or imported readings do not identify "
            "the instruments.",
        ),
    },
    "Corrections and signed documents": {
        "corrected": FindingType(
            "Data correction", _NOTE, "A value was corrected, or the result was recalculated."
        ),
        "reinstated": FindingType(
            "Run reinstated",
            _NOTE,
            "The run was abandoned, invalidated or excluded, and was later reinstated.",
        ),
        "outdated": FindingType(
            "Result could not be recalculated",
            _ERROR,
            "A data correction changed a value that the result depends on, and the corrected "
            "values give no result.",
            _CORRECT_OR_REPEAT,
        ),
        "withdrawn": FindingType(
            "Invalidated or withdrawn",
            _ERROR,
            "The result was invalidated, or a document that it depends on was withdrawn.",
            "Exclude the determination and measure again. For a cargo quantity, calculate again "
            "with a valid test certificate.",
        ),
        "suspended": FindingType(
            "Certificate on hold",
            _ERROR,
            "A result on the test certificate was invalidated or excluded.",
            "Reinstate the run, or amend or withdraw the certificate.",
        ),
        "superseded": FindingType(
            "Certificate superseded",
            _ERROR,
            "The cargo quantity uses a test certificate that has since been amended.",
            "Calculate the quantity again with the latest certificate.",
        ),
        "retest-disagrees": FindingType(
            "Retest disagrees",
            _WARNING,
            "After the certificate was issued, another determination differed by more than the "
            "reproducibility limit.",
            "Correct or exclude the retest, or withdraw the certificate.",
        ),
        "corrected-since": FindingType(
            "Records corrected after issue",
            _ERROR_OR_WARNING,
            "The records were corrected after the document was issued. This is a blocking error if "
            "the reported value changes.",
            "Amend or withdraw the document.",
        ),
        "details-changed": FindingType(
            "Sample details changed after issue",
            _NOTE,
            "A sample detail, such as the customer or the tank, was changed after the test "
            "certificate was issued.",
            "Amend the certificate.",
        ),
        "conformity-changed": FindingType(
            "Statement of conformity changed",
            _WARNING,
            "The sample was given another specification after the test certificate was issued. "
            "That specification gives a different statement of conformity.",
            "Amend or withdraw the certificate.",
        ),
        "removed-without-review": FindingType(
            "Finding removed without review",
            _WARNING,
            "A user changed the records without a reviewer's password. The change removed a "
            "finding from an issued test certificate.",
            "A reviewer must confirm, amend or withdraw the certificate.",
        ),
        "certificate-withdrawn": FindingType(
            "Earlier certificate withdrawn",
            _WARNING,
            "The sample's test certificate was withdrawn. The sample's result still uses a "
            "determination from that certificate.",
            "Exclude the determinations, and measure the sample again.",
        ),
        "no-lab-name": FindingType(
            "Laboratory name missing",
            _NOTE,
            "The laboratory's name is not set.",
            "Enter the name in the settings.",
        ),
    },
}
FINDING_TYPES = {code: kind for group in FINDING_GROUPS.values() for code, kind in group.items()}
