"""The labels under which users see database columns, JSON keys and statuses."""

from daq.lab.settings import ProcedureSettings

# The codes are public, and stay as they are in JSON.
STATUS_LABELS = {
    "questioned": "Review required",
    "suspended": "On hold",
    "conditional-pass": "Conditional pass",
    "conditional-fail": "Conditional fail",
}
SEVERITY_LABELS = {"stop": "Blocking error", "ask": "Warning", "tell": "Note"}

_UNIT_SUFFIXES = {
    "_g_ml": "g/mL",
    "_ml_per_unit": "mL per scale unit",
    "_per_min": "per minute",
    "_ml": "mL",
    "_mg": "mg",
    "_g": "g",
    "_c": "°C",
    "_s": "s",
    "_m3": "m³",
    "_pct": "%",
}
_WORDS = {
    "20c": "at 20 °C",
    "vcf": "VCF",
    "vacuo": "in vacuo",
    "sha256": "SHA-256 checksum",
    "max": "maximum",
    "min": "minimum",
    "seq": "record number",
    "spec": "specification",
}
_LABELS = {
    "id": "Record number",
    "desk": "Assigned to",
    "verdict": "Calibration result",
    "void_since": "Results invalidated from",
    "results_stand": "Results remain valid",
    "watched_s": "Observation time (s)",
    "cell_c": "Cell temperature (°C)",
    "volume_base": "Gross standard volume",
    "volume_gross": "Gross observed volume",
    "weight_air": "Weight in air",
    "tonnes_air": "Weight in air (t)",
    "tonnes_vacuo": "Weight in vacuo (t)",
    "density_air_g_ml": "Density in air (g/mL)",
    "air_g_ml": "Air density (g/mL)",
}


def status_label(status: str) -> str:
    """Return the label of a status, such as "On hold" for `suspended`."""
    return STATUS_LABELS.get(status) or status[:1].upper() + status[1:]


def key_label(key: str) -> str:
    """Return the label of a column or a key, such as "Mass (g)" for `mass_g`."""
    if setting := ProcedureSettings.model_fields.get(key):
        return str(setting.title)
    if key in _LABELS:
        return _LABELS[key]
    suffix = next((suffix for suffix in _UNIT_SUFFIXES if key.endswith(suffix)), "")
    label = " ".join(_WORDS.get(word, word) for word in key.removesuffix(suffix).split("_"))
    return label[:1].upper() + label[1:] + (f" ({_UNIT_SUFFIXES[suffix]})" if suffix else "")
