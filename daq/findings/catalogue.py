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
            "The empty mass differs from the calibrated empty mass by 100 mg or more (the "
            "default limit). A smaller difference causes a warning if the mass matches another "
            "pycnometer.",
            "If the wrong pycnometer or mass was entered, correct the entry. Otherwise, start a "
            "new run.",
        ),
        "empty-mass-far": FindingType(
            "Unexpected empty mass",
            _WARNING,
            "The empty mass is far from the calibrated empty mass. The difference is more than "
            "ten times the tolerance.",
            "If the mass was entered incorrectly, correct the mass. Otherwise, clean and dry the "
            "pycnometer, and repeat the run.",
        ),
        "filled-mass": FindingType(
            "Unexpected filled mass",
            _WARNING,
            "The recorded mass of the product is not possible for this pycnometer, at any liquid "
            "level or bath temperature.",
            _CORRECT_OR_REPEAT,
        ),
        "arms-disagree": FindingType(
            "Arm readings disagree",
            _WARNING,
            "The difference between the pycnometer's two arm readings is unusual. By default, "
            "the limit is 2.5 scale divisions from the usual difference.",
            "If an arm reading was entered incorrectly, correct the reading. If an arm contained "
            "a bubble, fill and measure the pycnometer again.",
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
            "A relative density may have been entered instead of a density. The manually entered "
            "value is closer to the pure product's usual relative density.",
            "If the relative density was entered, enter the density instead.",
        ),
        "density-in-air": FindingType(
            "Possible density in air",
            _NOTE,
            "The manually entered density meter reading may be a density in air. The reading is "
            "within 0.00025 g/mL of the product's usual density in air.",
            "Check which quantity the density meter shows.",
        ),
        "vessel-in-use": FindingType(
            "Pycnometer used twice",
            _WARNING,
            "According to the records, two runs used the same pycnometer at the same time.",
            "Find the run that names the wrong pycnometer. Select the correct pycnometer for "
            "that run, or abandon that run.",
        ),
        "left-lying": FindingType(
            "Run took too long",
            _WARNING,
            "A determination, or one filling with water, took more than 24 hours (the default "
            "limit). Liquid may have evaporated.",
            "Fill and weigh the pycnometer again, or start a new run for the sample.",
        ),
        "bath-far": FindingType(
            "Bath far from calibration temperature",
            _WARNING,
            "The test temperature differs by about 10 °C or more from the temperature at which "
            "the stoppered pycnometer was calibrated.",
            "If the temperature was entered incorrectly, correct the entry. Otherwise, calibrate "
            "the pycnometer near the test temperature and measure again.",
        ),
        "outside-scope": FindingType(
            "Outside the scope of the standard",
            _NOTE,
            "The product's boiling point is outside the range of the test method that the "
            "laboratory follows.",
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
            "The results from a density meter and a pycnometer differ by more than their "
            "combined uncertainty.",
            "Correct the wrong reading, or exclude and invalidate the faulty determination.",
        ),
        "methods-agree": FindingType(
            "Methods agree",
            _NOTE,
            "The results from a density meter and a pycnometer agree within their combined "
            "uncertainty.",
        ),
        "wrong-product": FindingType(
            "Products differ",
            _ERROR,
            "The records of the sample name more than one product.",
            "Correct the sample's product.",
        ),
        "temperatures-differ": FindingType(
            "Temperatures differ",
            _ERROR,
            "The determinations were made at different temperatures, and cannot be compared. No "
            "standard gives the product's thermal expansion.",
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
            "The sample ID already has a test certificate, or was first used more than 3 days "
            "before this run (the default limit).",
            "If the run belongs to a new sample, move that sample to a new ID.",
        ),
        "namesake": FindingType(
            "Similar sample ID",
            _WARNING,
            "Two sample IDs are almost the same. They differ only in letter case, separators, "
            "invisible characters or letters of the same shape.",
            "Merge the two samples, or give one sample a clearly different ID.",
        ),
        "whose-details": FindingType(
            "Details of another sample",
            _WARNING,
            "Two samples probably had the same ID. The stored details may describe the newer "
            "sample.",
            "Move the newer sample to a new sample ID.",
        ),
        "counted-twice": FindingType(
            "Determination counted twice",
            _ERROR_OR_WARNING,
            "Two determinations come from the same spreadsheet row. If the row was changed "
            "between the two imports, this finding is only a warning.",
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
            "The computer's clock showed an earlier time than the latest record. Runs get this "
            "warning for 30 days after the clock was set back.",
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
            "Earlier result not used",
            _NOTE,
            "After the run had a result, a step was repeated or a data correction changed the "
            "result. The note states the earlier value.",
        ),
    },
    "Pycnometer calibrations": {
        "points-bunched": FindingType(
            "Gap between calibration points",
            _WARNING,
            "More than 45 % of the pycnometer's scale (the default limit) has no calibration "
            "point.",
            "Fill the pycnometer again to the levels that have no calibration point, or "
            "calibrate the pycnometer again.",
        ),
        "volume-moved": FindingType(
            "Pycnometer volume changed",
            _WARNING_OR_NOTE,
            "The pycnometer's volume changed between two calibrations. The effect on a density "
            "is larger than the repeatability limit.",
            "Correct any data entry error. Otherwise, calibrate the pycnometer again.",
        ),
        "vessel-rejected": FindingType(
            "Pycnometer rejected later",
            _WARNING,
            "The pycnometer failed its first calibration after this run.",
            "If the failed calibration contains a mistake, correct or invalidate the "
            "calibration. Otherwise, measure the sample in another pycnometer.",
        ),
        "off-the-line": FindingType(
            "Point far from the calibration line",
            _NOTE,
            "A calibration point is more than 0.4 scale divisions from the calibration line.",
        ),
        "follows-rejection": FindingType(
            "Calibration after a rejection",
            _NOTE,
            "The pycnometer failed its previous calibration.",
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
            "The balance's zero reading was outside its tolerance. A weighing may be wrong as a "
            "result, and has not been repeated.",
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
            "Edit the record of the balance check, and select the check weight that was used.",
        ),
        "water-check-failed": FindingType(
            "Water check failed",
            _WARNING_OR_NOTE,
            "The density meter failed its first water check after this run.",
            "Clean or adjust the meter, and pass a new check. " + _MEASURE_AGAIN,
        ),
        "meter-unchecked": FindingType(
            "No water check",
            _WARNING,
            "The density meter had no valid water check at the time of the run.",
            "Check the meter with water on the day of the run or on the following day.",
        ),
        "check-liquid-out": FindingType(
            "Check liquid outside its limits",
            _WARNING_OR_NOTE,
            "A check liquid result was outside the action limits of its control chart. That "
            "result was the last before the run, or the first after the run.",
            "Find the cause on the control chart. " + _MEASURE_AGAIN,
        ),
        "check-liquid-trend": FindingType(
            "Trend in the check liquid",
            _NOTE,
            "The check liquid's control chart is out of control. However, the check liquid "
            "results just before and after this run are within the action limits.",
        ),
        "not-charted": FindingType(
            "Not on a control chart",
            _NOTE,
            "The check liquid's result is not on a control chart, because the selected product "
            "has no density at 20 °C.",
        ),
        "verdict-overturned": FindingType(
            "Failure changed by a data correction",
            _WARNING_OR_NOTE,
            "A calibration or a check failed originally. It passes now only because data was "
            "corrected or excluded.",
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
            "The run does not name the registered equipment that was used, so no calibration "
            "correction was applied. A calibration correction could change the result.",
            "Edit the record of the run, and select the registered equipment that was used. For "
            "future runs, link the instrument to that equipment.",
        ),
        "certificate-differs": FindingType(
            "Calibration certificates disagree",
            _WARNING_OR_NOTE,
            "Another calibration certificate of the instrument gives a different correction from "
            "the one that was applied.",
            "Mark the wrong calibration certificate as entered in error, or recalculate the "
            "result.",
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
            "A value was corrected, and the result cannot be recalculated from the corrected "
            "value.",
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
            "The sample was tested again after the certificate was issued. The two results "
            "differ by more than the reproducibility limit.",
            "Correct or exclude the retest, or withdraw the certificate.",
        ),
        "corrected-since": FindingType(
            "Records corrected after issue",
            _ERROR_OR_WARNING,
            "The records were corrected after the document was issued. If the reported value "
            "changes, this finding is a blocking error.",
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
    "Quantity reports": {
        "other-tank": FindingType(
            "Certificate of another tank",
            _WARNING,
            "The test certificate states a different tank from the gauging. A vessel's tank, such "
            "as 1P, may use a shore tank's certificate without this warning.",
            "Correct the tank's name or the certificate number.",
        ),
        "other-product": FindingType(
            "Tank holds another product",
            _WARNING,
            "The latest test certificate of the shore tank is for a different product.",
            "Correct the tank's name, the product or the certificate number.",
        ),
        "newer-certificate": FindingType(
            "Newer certificate exists",
            _WARNING,
            "The shore tank has a test certificate from a later test. A certificate from the same "
            "day counts only if its density differs by more than 0.0003 g/mL.",
            "Use the newer certificate, if that certificate describes the cargo.",
        ),
        "unusual-temperature": FindingType(
            "Unusual tank temperature",
            _WARNING,
            "The temperature is outside the usual storage range of the product. The limits are "
            "settings. A common cause is a value in °F that was entered as °C.",
            "Correct the temperature or its unit.",
        ),
        "temperatures-differ": FindingType(
            "Temperatures differ",
            _WARNING,
            "The opening and closing temperatures of a tank differ by more than 10 °C (a setting). "
            "The same limit applies to two tanks of one product.",
            "Correct the temperature or its unit.",
        ),
        "unusual-cargo-density": FindingType(
            "Unusual entered density",
            _WARNING,
            "The entered density is outside the usual range of the product.",
            "Correct the density or the product.",
        ),
        "densities-differ": FindingType(
            "Opening and closing densities differ",
            _WARNING,
            "The density of a tank changed by more than the received product can explain.",
            "Correct the density or the certificate number of one gauging.",
        ),
        "figures-differ": FindingType(
            "Large difference from another figure",
            _WARNING,
            "The calculated weight differs from the vessel's figure or the bill of lading by more "
            "than 0.5 % (a setting).",
            "Check that figure and every gauging, and correct any wrong entry.",
        ),
        "wrong-direction": FindingType(
            "Wrong direction of transfer",
            _ERROR,
            "The gaugings show a receipt although you stated a delivery, or the opposite.",
            "Exchange the opening and closing gaugings, or correct the direction.",
        ),
        "mixed-directions": FindingType(
            "Tanks changed in opposite directions",
            _WARNING,
            "The quantity increased in one tank, and decreased in another tank.",
            "Check whether the opening and closing gaugings of one tank were exchanged.",
        ),
        "repeated-row": FindingType(
            "Repeated row",
            _WARNING,
            "Two rows have no tank name, and have the same product, volume and temperature.",
            "Delete the repeated row, or enter the names of the tanks.",
        ),
        "total-row": FindingType(
            "Total counted as a tank",
            _WARNING,
            "A row has no tank name, and its volume equals the sum of the other rows.",
            "Delete the row of totals, or enter the name of the tank.",
        ),
        "unused-data": FindingType(
            "Spreadsheet data not used",
            _WARNING,
            "A column or a row of the spreadsheet looks relevant, but was not used. Examples are "
            "a column of trim corrections and a hidden row.",
            "Include the data in the gaugings, or delete the data from the spreadsheet.",
        ),
        "reference-used-again": FindingType(
            "Reference used again",
            _WARNING_OR_NOTE,
            "Another quantity report has the same reference, and has not been withdrawn or "
            "replaced. The earlier report gets a note.",
            "Enter another reference, or revise the earlier report.",
        ),
    },
}
FINDING_TYPES = {code: kind for group in FINDING_GROUPS.values() for code, kind in group.items()}
