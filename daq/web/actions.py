"""Show a message's actions as links in the web interface."""

from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup, escape

from daq.messages import Action, Operation, join_sentences, parts_of
from daq.web import links


class _Link(NamedTuple):
    label: str  # {} stands for the subject
    address: str  # used if the action has no subject
    subject_address: Callable[[str], str] | None = None
    any_subject: str = ""  # in the label, if the action has no subject


def _run_link(label: str) -> _Link:
    return _Link(label, "/runs", links.run_corrections, "a run")


def _sample_link(label: str, address: Callable[[str], str] = links.sample) -> _Link:
    return _Link(label, "/samples", address, "the sample")


def _equipment_link(label: str) -> _Link:
    return _Link(label, "/equipment", links.item, "the equipment")


def _certificate_link(label: str) -> _Link:
    return _Link(label, "/certificates", links.certificate, "the certificate")


_EQUIPMENT = _Link("Open the Equipment page", "/equipment")
_INSTRUMENTS = _Link("Open the instrument settings", "/settings/instruments")
_PEOPLE = _Link("Open the user accounts", "/settings/people")
_QUALITY = _Link("Open the Quality page", "/quality")
_REPORTS = _Link("Open the quantity reports", "/reports")
# None if the web interface has no page for the operation, or the form already shows its fields.
_LINKS: dict[Operation, _Link | None] = {
    Operation.CORRECT_RUN: _run_link("Correct {}"),
    Operation.REPEAT_STEP: _run_link("Repeat a step of {}"),
    Operation.ABANDON_RUN: _run_link("Abandon {}"),
    Operation.WITHDRAW_RUN: _run_link("Invalidate {}"),
    Operation.REINSTATE_RUN: _run_link("Reinstate {}"),
    Operation.EXCLUDE_RUN: _run_link("Exclude {}"),
    Operation.CHECK_ZERO: _run_link("Check the zero for {}"),
    Operation.RESUME_RUN: _Link("Continue {}", "/", links.run, "the run"),
    Operation.SHOW_RUN: _Link("Open {}", "/runs", links.run, "the run"),
    Operation.ADD_SAMPLE: _sample_link("Enter the details of {}"),
    Operation.CORRECT_SAMPLE: _sample_link("Correct {}"),
    Operation.SHOW_SAMPLE: _sample_link("Open {}"),
    Operation.SHOW_BUDGET: _sample_link("Open {}"),
    Operation.MEASURE_SAMPLE: _sample_link("Measure {}"),
    Operation.PREVIEW_CERTIFICATE: _sample_link("Review {}", links.review),
    Operation.ISSUE_CERTIFICATE: _sample_link("Review {}", links.review),
    Operation.CALIBRATE: _equipment_link("Calibrate {}"),
    Operation.SHOW_EQUIPMENT: _equipment_link("Open {}"),
    Operation.CERTIFY_EQUIPMENT: _equipment_link("Record a calibration certificate for {}"),
    Operation.CORRECT_EQUIPMENT: _equipment_link("Correct {}"),
    Operation.RENAME_EQUIPMENT: _equipment_link("Rename {}"),
    Operation.RETRACT_CERTIFICATE: _equipment_link("Open the calibration certificates of {}"),
    Operation.RESTORE_CERTIFICATE: _equipment_link("Open the calibration certificates of {}"),
    Operation.WITHDRAW_EQUIPMENT: _equipment_link("Take {} out of service"),
    Operation.UNDO_WITHDRAWAL: _equipment_link("Undo the removal from service of {}"),
    Operation.REINSTATE_EQUIPMENT: _equipment_link("Return {} to service"),
    Operation.CHECK_BALANCE: _Link("Check the balance", "/"),
    Operation.CHECK_WITH_WATER: _Link("Check the density meter with water", "/"),
    Operation.SHOW_CONTROL_CHART: _QUALITY,
    Operation.SET_CHECK_LIQUID: _QUALITY,
    Operation.LINK_INSTRUMENT: _INSTRUMENTS,
    Operation.SHOW_TANK: _Link("Open the tank register", "/tanks"),
    Operation.ADD_TANK: _Link("Register a capacity table", "/tanks/new"),
    Operation.LIST_TANKS: _Link("Open the tank register", "/tanks"),
    Operation.AMEND_CERTIFICATE: _certificate_link("Amend {}"),
    Operation.CONFIRM_CERTIFICATE: _certificate_link("Confirm {}"),
    Operation.WITHDRAW_CERTIFICATE: _certificate_link("Withdraw {}"),
    Operation.SHOW_CERTIFICATE: _certificate_link("Open {}"),
    Operation.REVISE_REPORT: _Link(
        "Revise {}", "/reports", "/cargo?replaces={}".format, "a report"
    ),
    Operation.SHOW_REPORT: _Link("Open {}", "/reports", "/reports/{}".format, "the report"),
    Operation.ADD_EQUIPMENT: _EQUIPMENT,
    Operation.ADD_PYCNOMETER: _EQUIPMENT,
    Operation.ADD_HYDROMETER: _EQUIPMENT,
    Operation.LIST_EQUIPMENT: _EQUIPMENT,
    Operation.LIST_RUNS: _Link("Open the Runs page", "/runs"),
    Operation.LIST_SAMPLES: _Link("Open the Samples page", "/samples"),
    Operation.LIST_CERTIFICATES: _Link("Open the Certificates page", "/certificates"),
    Operation.LIST_REPORTS: _REPORTS,
    Operation.LIST_SPECIFICATIONS: _Link("Open the Specifications page", "/specs"),
    Operation.LIST_PROFICIENCY_TESTS: _Link("Open the proficiency tests", "/quality/proficiency"),
    Operation.LIST_METHOD_VERIFICATIONS: _Link(
        "Open the method verification reports",
        "/quality/verification",
        "/quality/verification/{}".format,
    ),
    Operation.LIST_PRODUCTS: _Link("Open the list of products", "/products"),
    Operation.ADD_PRODUCT: _Link(
        "Open the Products page", "/products", lambda name: links.to("/products", name=name)
    ),
    Operation.LIST_ACCOUNTS: _PEOPLE,
    Operation.LIST_TOKENS: _PEOPLE,
    Operation.LIST_PORTS: _INSTRUMENTS,
    Operation.FIT_PRODUCT: _Link("Fit a density curve", "/products/curve"),
    Operation.TEST_INSTRUMENT: _Link("Test the instrument", "/settings/instruments"),
    Operation.EXPORT_PUBLIC_KEY: _Link("Open the Certificates page", "/certificates"),
    Operation.EXPORT_AUDIT_TRAIL: _Link("Open the Records page", "/records"),
    Operation.DOWNLOAD_TEMPLATE: _Link("Open the Import page", "/import"),
    Operation.WRITE_LIMS_FILES: _Link("Open the LIMS page", "/lims"),
    Operation.CREATE_LAB: None,
    Operation.VERIFY_LAB: _Link("Verify the records", "/records"),
    Operation.BACK_UP: _Link("Make a backup", "/records"),
    Operation.CONFIRM_LIVE: _Link("Open the backup settings", "/settings/folders"),
    Operation.SET_OPTIONS: None,
}
_FILE_SETTINGS = "/help/administrator#edit-the-settings-file"
# The settings page for a key of lab.toml, or else for the key's table.
_SETTINGS_PAGES = {
    "lab": "/settings/lab",
    "instruments": "/settings/instruments",
    "procedure": "/settings/limits",
    "methods": "/settings/methods",
    "reports": "/settings/reports",
    "lims": "/settings/lims",
    "backups": "/settings/folders",
    "certificates.second_review": "/settings/people",
    "certificates.key": _FILE_SETTINGS,
    "certificates.signer": _FILE_SETTINGS,
    "certificates.fonts": _FILE_SETTINGS,
    "certificates.timestamp_url": _FILE_SETTINGS,
    "certificates": "/settings/certificates",
}


def address_of(action: Action) -> str | None:
    """Return the address of the page for an action, or None if the web interface has none."""
    if action.operation is Operation.EDIT_SETTING:
        key = str(action.subject)
        return _SETTINGS_PAGES.get(key) or _SETTINGS_PAGES[key.partition(".")[0]]
    if (link := _LINKS[action.operation]) is None:
        return None
    if action.subject and link.subject_address:
        return link.subject_address(action.subject)
    return link.address


def link_for(action: Action) -> Markup:
    """Return an action as a link, or no text if the web interface needs none."""
    anchor, address = Markup('<a href="{}">{}</a>'), address_of(action)
    if action.operation is Operation.EDIT_SETTING:
        is_in_file = address == _FILE_SETTINGS
        return anchor.format(
            address, "How to change this setting" if is_in_file else "Open the settings"
        )
    if (link := _LINKS[action.operation]) is None:
        return Markup()
    label = link.label
    if action.operation is Operation.WITHDRAW_EQUIPMENT and action.options:
        label = "Reassess the earlier results of {}"  # the options state what becomes of them
    return anchor.format(address, label.format(action.subject or link.any_subject))


def with_links(text: object) -> Markup:
    """Return a message as HTML, with each action after its sentence. Other text is only escaped."""
    pieces = []
    for part in parts_of(text):
        action_links = filter(None, dict.fromkeys(map(link_for, part.actions)))
        pieces += [part.text, *(link + "." for link in action_links)]
    return Markup(join_sentences(str(escape(piece)) for piece in pieces if piece))
