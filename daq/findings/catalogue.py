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
            "The wrong pycnometer may have been used. The mass of the empty pycnometer differs "
            "from its mass at calibration by 100 mg or more (the default limit). A smaller "
            "difference causes a warning if the mass matches the empty mass of another registered "
            "pycnometer.",
            "If the wrong pycnometer or mass was entered, correct the entry. Otherwise, start a "
            "new run.",
        ),
        "empty-mass-far": FindingType(
            "Unexpected empty mass",
            _WARNING,
            "The mass of the empty pycnometer differs from its mass at calibration by more than "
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
            "The liquid levels in the pycnometer's two arms differ by an unusual amount. The "
            "difference between the two levels is normally about the same each time. By default, "
            "this warning appears if that difference changes by more than 2.5 scale divisions.",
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
            "value is closer to the pure product's usual relative density than to its usual "
            "density.",
            "If the relative density was entered, enter the density instead.",
        ),
        "density-in-air": FindingType(
            "Possible density in air",
            _NOTE,
            "The value that was entered manually from the density meter may be a density in air, "
            "instead of a density in vacuo. The reading is within 0.00025 g/mL of the product's "
            "usual density in air.",
            "Check whether the density meter shows the density in air or the density in vacuo.",
        ),
        "vessel-in-use": FindingType(
            "Pycnometer used twice",
            _WARNING,
            "According to the records, two runs used the same pycnometer at the same time.",
            "Find the run for which the wrong pycnometer was recorded. Select the correct "
            "pycnometer for that run, or abandon that run.",
        ),
        "left-lying": FindingType(
            "Run took too long",
            _WARNING,
            "Liquid may have evaporated from the pycnometer, because a measurement took more than "
            "24 hours (the default limit). In a calibration, the limit applies to each filling "
            "with water.",
            "Fill and weigh the pycnometer again, or start a new run for the sample.",
        ),
        "bath-far": FindingType(
            "Bath far from calibration temperature",
            _WARNING,
            "The test temperature differs by about 10 °C or more from the temperature at which "
            "the stoppered pycnometer was calibrated.",
            "If the temperature was entered incorrectly, correct the entry. Otherwise, calibrate "
            "the pycnometer near the test temperature, and measure the sample again.",
        ),
        "outside-scope": FindingType(
            "Outside the scope of the standard",
            _NOTE,
            "The laboratory's test method does not cover this product, because the product's "
            "boiling point is outside the method's range.",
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
            "The run used a setting, such as a tolerance, that is less strict than the default "
            "value.",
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
            "A determination of the sample was started, but is not finished.",
            "Finish or abandon the run.",
        ),
        "replicates-disagree": FindingType(
            "Replicates disagree",
            _ERROR,
            "The highest and lowest results for the sample differ by more than the repeatability "
            "limit.",
            "Correct any data entry error. Otherwise, make one or two more determinations.",
        ),
        "mixed-methods": FindingType(
            "Different methods",
            _ERROR,
            "The sample was measured by different test methods. Results from different methods "
            "cannot be averaged.",
            "Choose one test method. Exclude the determinations by the other methods from the "
            "sample's result.",
        ),
        "methods-disagree": FindingType(
            "Methods disagree",
            _WARNING,
            "The results from a density meter and a pycnometer differ by more than their "
            "combined uncertainty.",
            "If a reading was entered incorrectly, correct the reading. If a determination was "
            "faulty, exclude it from the sample's result and also invalidate it.",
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
            "Different products are recorded for the same sample. A sample can have only one "
            "product.",
            "Edit the sample, and select the correct product.",
        ),
        "temperatures-differ": FindingType(
            "Temperatures differ",
            _ERROR,
            "The determinations were made at different temperatures, and cannot be compared. They "
            "cannot be converted to one temperature, because no standard gives the product's "
            "thermal expansion.",
            "Choose one test temperature. Exclude the determinations that were made at any other "
            "temperature.",
        ),
        "spec-out-of-reach": FindingType(
            "Specification cannot be applied",
            _ERROR,
            "The specification's limits apply at a different temperature from the measured "
            "density. No standard gives a conversion between the two temperatures for this "
            "product.",
            "Remove the specification from the sample, or measure at the specification's "
            "temperature.",
        ),
        "spec-other-product": FindingType(
            "Specification for another product",
            _ERROR,
            "The selected specification is for a different product than the sample.",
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
            "This run may have the ID of an earlier sample. Either the sample ID already has a "
            "test certificate, or the ID was first used more than 3 days (the default limit) "
            "before this run.",
            "If the run belongs to a new sample, give the new sample its own sample ID.",
        ),
        "namesake": FindingType(
            "Similar sample ID",
            _WARNING,
            "Two sample IDs are almost the same. They differ only in capital letters, spaces, "
            "punctuation, invisible characters or letters of the same shape. An example is “TK-7” "
            "and “tk 7”.",
            "If both IDs refer to one sample, merge the two records. Otherwise, give one sample a "
            "clearly different ID.",
        ),
        "whose-details": FindingType(
            "Details of another sample",
            _WARNING,
            "One sample ID was probably used for two different samples. The details under this ID, "
            "such as the customer and the tank, may belong to the newer sample.",
            "Give the newer sample its own sample ID, so that the two samples have separate "
            "records.",
        ),
        "counted-twice": FindingType(
            "Determination counted twice",
            _ERROR_OR_WARNING,
            "The same spreadsheet row was imported twice, so one measurement counts as two "
            "determinations. This finding is normally a blocking error. It is a warning if the row "
            "was changed between the two imports.",
            "Exclude one of the two determinations.",
        ),
        "dates-out-of-order": FindingType(
            "Dates out of order",
            _ERROR,
            "The dates of sampling, receipt, test and certificate issue are in an impossible "
            "order. For example, the date of the test is before the date of sampling.",
            "Correct the sample's dates, or the computer's clock.",
        ),
        "clock-set-back": FindingType(
            "Clock set back",
            _WARNING,
            "The computer's clock was set back: a new record has an earlier time than an older "
            "record. This warning appears on each run in the 30 days after the clock was set back.",
            "Correct the computer's clock, and measure again.",
        ),
        "sent-back": FindingType(
            "Returned to analyst",
            _WARNING,
            "A reviewer returned the sample's result to the analyst with a comment. The analyst "
            "has not replied.",
            "Open the sample in the web interface, enter a reply to the reviewer, and select "
            "“Submit for review”. Alternatively, measure the sample again.",
        ),
        "single": FindingType(
            "Single determination",
            _NOTE,
            "The sample was measured only once, so repeatability was not checked.",
        ),
        "median": FindingType(
            "Median reported",
            _NOTE,
            "The median of the determinations is reported instead of their mean. The sample has "
            "four or more determinations, and they differ by more than the permitted range (the "
            "critical range).",
        ),
        "days-apart": FindingType(
            "Replicates on different days",
            _NOTE,
            "The determinations were made several days apart.",
        ),
        "column-border": FindingType(
            "Near the boundary of ASTM D4311 columns",
            _NOTE,
            "ASTM D4311 has two columns of volume correction factors, A and B. The asphalt's "
            "density determines which column applies. The asphalt's density is within 0.003 g/mL "
            "of the boundary between columns A and B, so the wrong column may have been used.",
            "Agree with the buyer or seller whether to use the volume correction factors in "
            "column A or in column B of ASTM D4311.",
        ),
        "abandoned": FindingType("Run abandoned", _NOTE, "A run of the sample was abandoned."),
        "moved-away": FindingType(
            "Run moved",
            _NOTE,
            "A run was first recorded with this sample's ID. The ID was corrected, so the run now "
            "belongs to another sample.",
        ),
        "set-aside": FindingType(
            "Earlier result not used",
            _NOTE,
            "The run's first result was replaced, because a step was repeated or data was "
            "corrected. For information, this finding states the first result.",
        ),
    },
    "Pycnometer calibrations": {
        "points-bunched": FindingType(
            "Gap between calibration points",
            _WARNING,
            "The calibration points are not spread over the whole scale of the pycnometer. More "
            "than 45 % of the scale (the default limit) has no calibration point.",
            "Fill the pycnometer with water again, to levels in the part of the scale that has no "
            "calibration point. Alternatively, calibrate the pycnometer again.",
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
            "The pycnometer was calibrated again after this run, and failed that calibration. The "
            "pycnometer may already have been faulty during the run.",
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
            "The empty balance did not read zero, within the tolerance. A weighing may therefore "
            "be wrong. That weighing has not been repeated.",
            "Zero the balance, and repeat the weighing.",
        ),
        "balance-restarted": FindingType(
            "Balance restarted",
            _WARNING,
            "The balance restarted before a weighing, and its zero was not checked afterwards.",
            "Zero the balance, and repeat the weighing. Then check that the empty balance reads "
            "zero.",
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
            "The balance failed its last check before the run, or its first check after the run. "
            "The run's weighings may be wrong.",
            "Have the balance adjusted, and pass a new check. " + _MEASURE_AGAIN,
        ),
        "wrong-weight": FindingType(
            "Wrong check weight",
            _WARNING,
            "A balance check failed, probably because the wrong check weight was selected. The "
            "balance's reading matches the mass of another check weight.",
            "Edit the record of the balance check, and select the check weight that was used.",
        ),
        "water-check-failed": FindingType(
            "Water check failed",
            _WARNING_OR_NOTE,
            "The density meter was checked with water after this run, and failed that check. The "
            "meter may already have been inaccurate during the run.",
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
            "The run's result may be wrong, because a check liquid (a liquid of known density) "
            "gave a result outside the action limits of its control chart. That result is from "
            "the last measurement of the check liquid before the run, or from the first "
            "measurement after the run.",
            "Find the cause on the control chart. " + _MEASURE_AGAIN,
        ),
        "check-liquid-trend": FindingType(
            "Trend in the check liquid",
            _NOTE,
            "A check liquid is a liquid of known density that is measured regularly. Its control "
            "chart shows an unusual pattern, such as a trend. The finding is only a note, because "
            "the check liquid's results just before and after this run are within the action "
            "limits.",
        ),
        "not-charted": FindingType(
            "Not on a control chart",
            _NOTE,
            "The check liquid's result is not on a control chart. The chart shows densities at 20 "
            "°C, and the result cannot be converted to 20 °C for the selected product.",
        ),
        "verdict-overturned": FindingType(
            "Failure changed by a data correction",
            _WARNING_OR_NOTE,
            "A calibration or a check failed at first. The calibration or check passes now only "
            "because a user changed or excluded recorded data.",
            "Compare the corrected values with the analyst's original notes, or repeat the "
            "calibration or check.",
        ),
        "equipment-withdrawn": FindingType(
            "Equipment taken out of service",
            _WARNING,
            "Equipment that this run used has been taken out of service. No check after the run "
            "shows that the equipment still worked correctly.",
            "If the equipment worked correctly, record that its results remain valid. Otherwise, "
            "invalidate the results.",
        ),
        "equipment-not-linked": FindingType(
            "Instrument not linked to equipment",
            _WARNING,
            "The run's record does not say which item in the equipment list was used. Therefore no "
            "correction from a calibration certificate was applied to the readings. A calibration "
            "correction could change the result.",
            "Edit the record of the run, and select the registered equipment that was used. For "
            "future runs, link the instrument to its entry in the equipment list.",
        ),
        "certificate-differs": FindingType(
            "Calibration certificates disagree",
            _WARNING_OR_NOTE,
            "The readings were corrected with one calibration certificate. Another calibration "
            "certificate of the same instrument gives a different correction.",
            "If the record of one calibration certificate is wrong, mark that record as “entered "
            "in error”. Otherwise, recalculate the result.",
        ),
        "corrections-lost": FindingType(
            "Calibration corrections missing",
            _WARNING,
            "A calibration certificate was entered without corrections, although the previous "
            "certificate has corrections.",
            "Enter the calibration certificate again, with the calibration corrections that it "
            "lists. Then mark the earlier record, which has no corrections, as “entered in error”.",
        ),
        "certificate-retracted": FindingType(
            "Calibration certificate entered in error",
            _ERROR,
            "The result was calculated with the record of a calibration certificate. A user has "
            "since marked that record as wrong (“entered in error”).",
            "Enter the correct calibration certificate. If you have no other calibration "
            "certificate to enter, recalculate the result without the wrong certificate.",
        ),
        "not-traceable": FindingType(
            "Traceability not established",
            _NOTE,
            "The result is not traceable to calibrated instruments. Either an instrument has no "
            "calibration certificate, or the readings come from a spreadsheet that does not "
            "identify the instruments.",
        ),
    },
    "Corrections and signed documents": {
        "corrected": FindingType(
            "Data correction", _NOTE, "A value was corrected, or the result was recalculated."
        ),
        "reinstated": FindingType(
            "Run reinstated",
            _NOTE,
            "The run was marked as abandoned, invalidated or excluded. A user has removed that "
            "mark, so the run can be used again.",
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
            "The result must not be used. Either a user marked the result as invalid, or the "
            "result depends on a document that was withdrawn.",
            "Exclude the determination and measure again. For a cargo quantity, calculate again "
            "with a valid test certificate.",
        ),
        "suspended": FindingType(
            "Certificate on hold",
            _ERROR,
            "The test certificate must not be used at present, because one of its determinations "
            "was invalidated or excluded.",
            "If the run is valid, reinstate the run. Otherwise, amend or withdraw the certificate.",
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
            "If the retest is wrong, correct or exclude the retest. If the certified density is "
            "wrong, withdraw the certificate.",
        ),
        "corrected-since": FindingType(
            "Records corrected after issue",
            _ERROR_OR_WARNING,
            "A user changed recorded data after the signed document was issued. This finding is a "
            "blocking error if that change affects the value that the document reports. "
            "Otherwise, it is a warning.",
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
            "With the new specification, the statement of conformity (such as pass or fail) "
            "differs from the statement on the certificate.",
            "Amend or withdraw the certificate.",
        ),
        "removed-without-review": FindingType(
            "Finding removed without review",
            _WARNING,
            "A signed document had a warning or a blocking error. A user then changed the "
            "records, so that the warning or error disappeared. No reviewer has approved that "
            "change to the records.",
            "A reviewer must check the change to the records. The reviewer then confirms that the "
            "signed document is valid, or replaces or withdraws the document.",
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
            "Enter the laboratory's name in the settings.",
        ),
    },
    "Quantity reports": {
        "other-tank": FindingType(
            "Certificate of another tank",
            _WARNING,
            "The gauging is for one tank, but its test certificate is for another tank. This "
            "warning does not appear if a vessel's tank, such as 1P, uses the certificate of a "
            "shore tank.",
            "Correct the tank's name or the certificate number.",
        ),
        "other-product": FindingType(
            "Tank holds another product",
            _WARNING,
            "The product in the gauging differs from the product on the shore tank's latest test "
            "certificate.",
            "Correct the tank's name, the product or the certificate number.",
        ),
        "tank-layered": FindingType(
            "Layered tank",
            _WARNING,
            "The density comes from a sample set whose top, middle and bottom samples have "
            "different densities. The tank is not well mixed, so one sample may not represent the "
            "cargo. The default limit for the difference is 0.0005 g/mL.",
            "Mix the tank, take a new set of samples, and use the new test certificate. "
            "Alternatively, if the density that was used represents the whole cargo, justify the "
            "warning.",
        ),
        "newer-certificate": FindingType(
            "Newer certificate exists",
            _WARNING,
            "The shore tank has a newer test certificate than the certificate from which the "
            "gauging takes its density. If both tests were on the same day, this warning appears "
            "only if the densities differ by more than 0.0003 g/mL.",
            "Use the newer certificate, if that certificate describes the cargo.",
        ),
        "unusual-temperature": FindingType(
            "Unusual tank temperature",
            _WARNING,
            "The temperature is outside the usual storage range of the product. You can change "
            "this range in the settings. A common cause is a value in °F that was entered as °C.",
            "Check the entered temperature and its unit (°C or °F), and correct the wrong entry.",
        ),
        "tank-temperatures-differ": FindingType(
            "Temperatures differ",
            _WARNING,
            "Temperatures that should be similar differ by more than a limit. The limit is 10 °C "
            "between the opening and closing temperatures of a tank. It is also 10 °C between two "
            "tanks of the same product. It is 3 °C between the top, middle and bottom of one "
            "tank. You can change the limits in the settings.",
            "Check the entered temperature and its unit (°C or °F), and correct the wrong entry.",
        ),
        "unusual-cargo-density": FindingType(
            "Unusual entered density",
            _WARNING,
            "The entered density is outside the usual range of the product.",
            "Check the density and the product that were entered, and correct the wrong entry.",
        ),
        "densities-differ": FindingType(
            "Opening and closing densities differ",
            _WARNING,
            "The density in a tank differs between the opening and closing gaugings. The quantity "
            "that the tank received is too small to explain the difference.",
            "Check the density and the test certificate's number in the opening and closing "
            "gaugings, and correct the wrong entry.",
        ),
        "figures-differ": FindingType(
            "Large difference from another figure",
            _WARNING,
            "The calculated weight differs by more than 0.5 % from the weight that the ship "
            "reported, or from the weight on the bill of lading. You can change this limit in the "
            "settings.",
            "Check the weight that you entered from the ship or the bill of lading. Then check "
            "every gauging, and correct any wrong entry.",
        ),
        "wrong-direction": FindingType(
            "Wrong direction of transfer",
            _ERROR,
            "The gaugings contradict the direction of transfer that you stated. For example, you "
            "stated a delivery, but the quantity in the tanks increased.",
            "If the opening and closing gaugings are in the wrong order, swap them. Otherwise, "
            "correct the direction of transfer (receipt or delivery).",
        ),
        "mixed-directions": FindingType(
            "Tanks changed in opposite directions",
            _WARNING,
            "The quantity increased in one tank, and decreased in another tank.",
            "Check whether the opening and closing gaugings of one tank were entered in the wrong "
            "order.",
        ),
        "repeated-row": FindingType(
            "Repeated row",
            _WARNING,
            "The same gauging may have been entered twice. Two rows have no tank name, and have "
            "the same product, volume and temperature.",
            "Delete the repeated row, or enter the names of the tanks.",
        ),
        "total-row": FindingType(
            "Total counted as a tank",
            _WARNING,
            "A row of totals may have been counted as a tank. The row has no tank name, and its "
            "volume equals the sum of the other rows.",
            "Delete the row of totals, or enter the name of the tank.",
        ),
        "reference-height-differs": FindingType(
            "Reference height differs",
            _WARNING,
            "The reference height is the distance from the tank's gauging point to its bottom. "
            "The observed height differs from the registered height by more than 25 mm. Another "
            "tank may have been gauged, or the tape may not have reached the bottom. You can "
            "change the limit in the settings.",
            "Correct the name of the tank, or gauge the tank again.",
        ),
        "dip-and-ullage": FindingType(
            "Both dips and ullages",
            _WARNING,
            "A dip may have been entered as an ullage, or an ullage as a dip. A dip is the depth "
            "of the liquid, and an ullage is the distance down to the liquid. For a shore tank, "
            "this warning appears if one gauging is a dip and the other is an ullage. For a "
            "vessel, it appears if some tanks have dips and other tanks have ullages at the same "
            "time. A dip of up to 500 mm gives no warning.",
            "Check whether each level was measured as a dip or as an ullage, and correct any wrong "
            "entry.",
        ),
        "free-water-changed": FindingType(
            "Free water changed",
            _WARNING,
            "The water dips of a tank show that its free water changed by more than 0.3 % of the "
            "transferred volume. You can change the limit in the settings.",
            "Correct the water dip or its unit. If the water was really transferred, justify the "
            "warning.",
        ),
        "trims-differ": FindingType(
            "Trims in opposite directions",
            _WARNING,
            "One gauging states a trim by the head (the bow is lower). Another gauging of the "
            "vessel at the same time states a trim by the stern (the stern is lower). This "
            "warning also appears if the trim of every gauging is opposite to the trim in the job "
            "details.",
            "Check the direction of the trim (by the head or by the stern) in each gauging, and "
            "the vessel's drafts. Correct the wrong entry.",
        ),
        "unusual-vef": FindingType(
            "Unusual vessel experience factor",
            _WARNING,
            "The vessel experience factor (VEF) changes the vessel's quantity by more than 0.5 %. "
            "You can change the limit in the settings.",
            "If the vessel experience factor was entered incorrectly, correct the entry. If the "
            "vessel's earlier voyages confirm the factor, justify the warning.",
        ),
        "entered-value-differs": FindingType(
            "Entered value differs from the readings",
            _WARNING,
            "A value that you entered differs from the value that pycnolab calculates from the "
            "readings of the same gauging. For example, the entered volume differs from the "
            "capacity table's volume at the entered dip. An entered volume of free water is "
            "compared with the water level in the same way. An entered temperature is compared "
            "with the top, middle and bottom temperatures.",
            "Check the entered value and the readings, and correct the one that is wrong. "
            "Alternatively, remove the entered value, so that pycnolab calculates the value from "
            "the readings.",
        ),
        "roof-differs": FindingType(
            "Entered roof adjustment differs",
            _WARNING,
            "A floating roof adjustment (for the liquid that the tank's roof displaces) was "
            "entered manually, but pycnolab calculates a different adjustment from the tank's "
            "registered roof data. The difference is more than 0.1 % of the volume in the tank.",
            "Remove the floating roof adjustment that you entered, so that pycnolab calculates "
            "the adjustment.",
        ),
        "critical-zone": FindingType(
            "Floating roof in its critical zone",
            _WARNING,
            "A tank was gauged while its floating roof was only partly afloat, and the roof "
            "adjustment was entered manually. The volume at such a level is uncertain.",
            "Gauge the tank again at a level outside the critical zone, which is the range of "
            "levels in which the roof is only partly afloat.",
        ),
        "unusual-table-row": FindingType(
            "Unusual row in a capacity table",
            _WARNING,
            "A volume was calculated from a row of a capacity table that does not fit the rows "
            "nearby. The volume in that row may be mistyped.",
            "Compare the volume in that row with the tank's original capacity table. If the "
            "volume is mistyped, register the correct table, and calculate the quantity again.",
        ),
        "table-expired": FindingType(
            "Capacity table expired",
            _WARNING,
            "A volume comes from a capacity table that expired before the date of the gaugings.",
            "Register the tank's current capacity table, and calculate the quantity again. If the "
            "tank was gauged before the table expired, enter the date of the gaugings.",
        ),
        "table-replaced": FindingType(
            "Capacity table replaced",
            _WARNING,
            "A report used a capacity table that no longer applies to the date of its gaugings. "
            "The table was marked as entered in error, or was replaced by a table with different "
            "values.",
            "Revise the report, so that it uses the correct table. If the report is still correct, "
            "a reviewer can justify the warning.",
        ),
        "unused-data": FindingType(
            "Spreadsheet data not used",
            _WARNING,
            "A column or a row of the spreadsheet may affect the quantity, but was not used in the "
            "calculation. Examples are a column of trim corrections and a hidden row.",
            "If the unused column or row affects the quantity, include its values in the gaugings. "
            "Otherwise, delete the column or row from the spreadsheet.",
        ),
        "reference-used-again": FindingType(
            "Reference used again",
            _WARNING_OR_NOTE,
            "An earlier quantity report has the same reference (the text that identifies the "
            "job). The earlier report has not been withdrawn or replaced. The same cargo may "
            "therefore be reported twice. This finding is a warning for the new report, and a "
            "note for the earlier report.",
            "If the new report is for another cargo, enter another reference. If it is for the "
            "same cargo, revise the earlier report instead.",
        ),
    },
}
FINDING_TYPES = {code: kind for group in FINDING_GROUPS.values() for code, kind in group.items()}
