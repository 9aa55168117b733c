// The verdict, and what was signed. Of a file that fails, nothing that it states is shown.

import { CONSTANTS } from "./constants.js";
import { bullets, element, entries, folded, table, titled } from "./elements.js";
import {
  DETAIL_LABELS,
  calibrationInWords,
  capitalised,
  conformityInWords,
  conformityLines,
  inFull,
  instrumentInWords,
  moment,
  pointInWords,
} from "./phrases.js";
import { showRuns } from "./show-runs.js";

const KINDS = {
  certificate: {
    show: showCertificate,
    follows: "its density and its uncertainty follow from the signed readings",
  },
  calibration: {
    show: showCalibration,
    follows: "its line and its verdict follow from the signed readings",
  },
  report: { show: showReport, follows: "its tonnes follow from the signed gaugings and densities" },
};

export const inEights = (fingerprint) => fingerprint.replace(/.{8}(?!$)/g, "$& ");

function verdict(word, ...children) {
  const shown = element("section", children);
  shown.dataset.verdict = word;
  return shown;
}

export function showFailure(fileName, problem) {
  return [
    verdict(
      "failed",
      element("h2", "Failed. Do not rely on this file."),
      element("p.file", fileName),
      element("p", problem),
    ),
  ];
}

export function showVerified(fileName, paper) {
  const { kind, stated, signature, inside } = paper;
  const signer = element("bdi", CONSTANTS.lab ?? "this laboratory");
  const unchecked = [
    "Whether the laboratory has since withdrawn or replaced this paper. Only the laboratory can tell: ask it.",
    "The parsing of the instruments' frames: the value beside each frame was taken as it stands. The program pycnolab parses them again.",
    kind === "report" &&
      "That the gaugings, and any density or curve with no certificate, are true. They are as they were supplied.",
    ...inside
      .filter((each) => !each.isOurs)
      .map(
        (each) =>
          `Who signed ${each.stated.number}, inside it. This checker does not hold that key.`,
      ),
    signature.stampedAt && `Who gave its time stamp of ${moment(signature.stampedAt)}.`,
    "The pages' pictures and layout, and their words in scripts such as Arabic, Hebrew or Thai.",
  ];
  return [
    verdict(
      "verified",
      element("h2", "Verified"),
      element("p.file", fileName),
      element(
        "p",
        "It is signed with the key of ",
        signer,
        `, no byte has changed since, and ${KINDS[kind].follows}.`,
      ),
      stated.simulated &&
        element("p.alarm", "But its readings are SIMULATED. It describes nothing real."),
      element("h3", "Not checked"),
      bullets(unchecked),
    ),
    element("section", KINDS[kind].show(paper)),
  ];
}

function signedAs({ stated, signature }) {
  return [
    ["Laboratory", Object.values(stated.lab).filter(Boolean).join(", ")],
    ["Date of issue", moment(stated.issued_at)],
    ["Key", inEights(signature.fingerprint)],
  ];
}

function showRemarks(stated) {
  const rows = [
    ...(stated.calibrations ?? []).map(calibrationInWords),
    ...stated.equipment.map(instrumentInWords),
  ];
  return [
    titled(
      "Findings, and the reviewer's answers",
      stated.answers?.map((each) => `${each.finding} Answer: ${each.answer}`),
    ),
    titled("Corrections", stated.corrections),
    titled("Deviations from the procedure", [...stated.deviations, ...(stated.loosened ?? [])]),
    titled("Notes", stated.notes),
    element("h3", "Equipment and traceability"),
    table(["Item", "Identity", "Calibration"], rows),
    !stated.traceable &&
      element("p", ["Traceability is not established.", ...stated.traceability_gaps].join(" ")),
  ];
}

function showCertificate(paper) {
  const { stated } = paper;
  const {
    conformity,
    derived,
    replaces,
    density_g_ml: gMl = stated.density_20c_g_ml,
    temperature_c: atC = "20",
  } = stated;
  const bigU = stated.printed_uncertainty_g_ml ?? stated.expanded_uncertainty_g_ml;
  const bases = derived && [
    ["15 °C", derived.vacuo_15c_g_ml, derived.air_15c_g_ml],
    ["60 °F", derived.vacuo_60f_g_ml, derived.air_60f_g_ml],
  ];
  const determination = (each) => [
    ...[each.run, each.date, each.equipment, each.temperature_c],
    `${each.reason ? `left out (${each.reason}): ` : ""}${each.density_g_ml ?? each.density_20c_g_ml}`,
  ];
  return [
    element("h2", `Certificate ${stated.number}, as it was signed`),
    element("p.result", element("strong", gMl), ` g/mL at ${atC} °C, in vacuo`),
    element(
      "p",
      `U = ${bigU} g/mL, with k = ${stated.coverage_factor}, for about ${stated.coverage_percent} %`,
    ),
    conformity && [
      element(conformity.verdict === "pass" ? "h3" : "h3.alarm", conformityInWords(conformity)),
      entries(...conformityLines(conformity)),
    ],
    element("h3", "The sample"),
    entries(
      ["Sample", stated.sample],
      ["Product", stated.product],
      ...Object.entries(stated.details).map(([key, value]) => [
        DETAIL_LABELS[key].replace(" †", ""),
        value,
      ]),
      ["Method", capitalised(stated.working?.method ?? `ISO 5281:1980, ${stated.method}`)],
      ["Relative density", stated.working?.relative_density],
      ["Replaces", replaces && [replaces.number, replaces.reason].filter(Boolean).join(": ")],
      ["Tested by", inFull(stated, stated.tested_by ?? stated.analysts)],
      [
        "Signed by",
        inFull(stated, [stated.authorised.name]) +
          (stated.authorised.second_review ? "" : ", with no second review"),
      ],
      ...signedAs(paper),
    ),
    bases && [
      element("h3", "Derived, and not measured"),
      table(["Base", "In vacuo, g/mL", "In air, g/mL"], bases, 1),
    ],
    element("h3", "Determinations"),
    table(
      [
        "Run",
        "Date",
        "With",
        "Temperature, °C",
        stated.working?.heading ?? "Density at 20 °C, g/mL",
      ],
      [...stated.determinations, ...stated.left_out].map(determination),
      3,
    ),
    showRemarks(stated),
    showRuns(paper.runs),
  ];
}

function showCalibration(paper) {
  const { stated } = paper;
  return [
    element("h2", `Calibration record ${stated.run}, as it was signed`),
    element(
      "p.result",
      element("strong", stated.withdrawn ? "Withdrawn" : capitalised(stated.verdict)),
    ),
    stated.withdrawn && element("p.alarm", stated.withdrawn),
    entries(
      ["Pycnometer", stated.pycnometer],
      ["Date", stated.date],
      ["Volume at 20 °C", `${stated.intercept_ml} + ${stated.slope_ml_per_unit} × scale, in mL`],
      ["Farthest point", `${stated.max_deviation_divisions} divisions off the line`],
      ...signedAs(paper),
    ),
    table(
      ["Point", "Scale", "Water in air, g", "Bath, °C", "Volume, mL", "Off the line"],
      stated.points.map(pointInWords),
      1,
    ),
    showRemarks(stated),
    showRuns(paper.runs),
  ];
}

function showReport(paper) {
  const { stated, inside } = paper;
  const { printed } = paper.evidence;
  const tonnes = (medium) =>
    element("p.result", element("strong", printed[`tonnes_${medium}`]), ` t in ${medium}`);
  return [
    element("h2", `Report ${stated.number}, as it was signed`),
    element("h3", printed.heading),
    [tonnes("air"), tonnes("vacuo")],
    [printed.volume, ...printed.sentences].map((text) => element("p", text)),
    entries(
      ["Reference", stated.reference],
      ["Prepared by", stated.prepared_by],
      ...signedAs(paper),
    ),
    titled("What is known against these figures", stated.warnings),
    printed.tables.map((each) => [
      element("h3", each.title),
      table(each.header, each.rows, each.figures_from),
    ]),
    titled("Densities and notes", printed.notes),
    inside.map((each) =>
      folded(
        `Certificate ${each.stated.number}, inside it, was worked out again too`,
        showCertificate(each),
      ),
    ),
  ];
}
