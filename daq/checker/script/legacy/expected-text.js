// List the phrases that the pages of each legacy format must show, in the wording of its release.

import { distinct } from "../collections.js";
import { capitalised } from "../text.js";
import { DETAIL_LABELS } from "./constants.js";

const dateAndTime = (iso) => `${iso.slice(0, 10)}, ${iso.slice(11, 19)} UTC`;
const fullNames = (stated, names) =>
  names.map((name) => new Map(Object.entries(stated.people ?? {})).get(name) ?? name).join(", ");
const conformityHeading = (conformity) =>
  `Conformity: ${conformity.verdict.replace("-", " ").toUpperCase()}`;
const phrases = (...items) => items.flat(2).filter(Boolean);
const identity = (item) =>
  phrases(item.model, item.serial_number && `serial no. ${item.serial_number}`).join(", ");
const itemName = (kind, name) => `${capitalised(kind)} ${name === kind ? "" : name}`;
const verificationAdvice = (stated) => [
  `SHA-256 fingerprint is ${stated.signer_fingerprint}.`,
  `Made with pycnolab ${stated.software}.`,
];

function conformityLines(conformity) {
  const unit = conformity.unit ? ` ${conformity.unit}` : "";
  return [
    ["Specification", conformity.name],
    ["Limits", conformity.limits],
    ["Result", `${conformity.result}${unit}, U = ${conformity.uncertainty}${unit}`],
    ["Decision rule", [conformity.rule_in_words, ...conformity.remarks].join(" ")],
    ["Probability", `${conformity.probability_in_words} that it is within the limits`],
  ];
}

function instrumentRow({ certificate, ...item }) {
  const which = certificate?.number
    ? `Certificate ${certificate.number}`
    : "Corrections, with no certificate named";
  const cited =
    certificate &&
    phrases(
      which,
      certificate.issuer && ` by ${certificate.issuer}`,
      certificate.calibrated_on && `, ${certificate.calibrated_on}`,
    );
  const found = phrases(identity(item), item.typed && "readings typed in").join("; ");
  return [itemName(item.kind, item.name), found, cited?.join("") ?? "No certificate on record"];
}

function calibrationRow(calibration) {
  const { kind, pycnometer, run, date, found } = calibration;
  return [
    itemName(kind, pycnometer),
    identity(calibration),
    `With water, run ${run}, ${date}; ${found}`,
  ];
}

function equipmentAndRemarks(stated) {
  return phrases(
    stated.equipment.map((item) => instrumentRow(item).join(" ")),
    !stated.traceable &&
      ["Traceability is not established.", ...stated.traceability_gaps].join(" "),
    [stated.corrections, stated.deviations, stated.loosened, stated.notes],
  );
}

function mainFigures(stated, atC, gMl, uncertainty, derivedUncertainty) {
  const { derived } = stated;
  return phrases(
    [`Certificate ${stated.number}`, `Sample ${stated.sample}`, `Product ${stated.product}`],
    [`Density at ${atC} °C, in vacuo ${gMl} g/mL`, `U = ${uncertainty} g/mL`],
    derived && `15 °C ${derived.vacuo_15c_g_ml} ${derived.air_15c_g_ml} ${derivedUncertainty}`,
    derived && `60 °F ${derived.vacuo_60f_g_ml} ${derived.air_60f_g_ml} ${derivedUncertainty}`,
  );
}

export function certificate1Text({ certificate: stated }) {
  return {
    firstPage: mainFigures(
      stated,
      "20",
      stated.density_20c_g_ml,
      stated.expanded_uncertainty_g_ml,
      "",
    ),
    anywhere: phrases(
      [Object.values(stated.lab), Object.values(stated.details), stated.deviations, stated.notes],
      [`Tested by ${stated.analysts.join(", ")}`, `Signed by ${stated.authorised.name}`],
    ),
  };
}

export function certificate2Text({ certificate: stated }) {
  const { authorised, conformity, derived, replaces, temperature_c: atC, working } = stated;
  const days = stated.determinations.map((run) => run.date).sort();
  const firstPage = phrases(
    mainFigures(
      stated,
      atC,
      stated.density_g_ml,
      stated.printed_uncertainty_g_ml,
      stated.derived_uncertainty_g_ml,
    ),
    Object.values(stated.lab),
    `Method ${capitalised(working.method)}`,
    `Date of test ${distinct([days[0], days.at(-1)]).join(" to ")}`,
    `k = ${stated.coverage_factor}, for about ${stated.coverage_percent} %`,
    working.relative_density &&
      `Relative density ${working.relative_density}, to water at the same temperature`,
    derived && [
      `${working.derived_by[0]} 60 °F`,
      working.derived_by[1],
      `from the density at ${working.derived_from_c} °C`,
    ],
    derived &&
      Number(atC) !== 20 &&
      stated.density_20c_g_ml &&
      `At 20 °C it is ${stated.density_20c_g_ml} g/mL`,
    conformity && conformityHeading(conformity),
  );
  const anywhere = phrases(
    conformity && conformityLines(conformity).map((line) => line.join(" ")),
    stated.answers.map(({ finding, answer }) => [finding, answer]),
    replaces && [
      `It replaces certificate ${replaces.number}.`,
      `Replaces ${replaces.number}, which must no longer be used`,
      replaces.reason && `Reason ${replaces.reason}`,
      replaces.changes.length && `What changed ${capitalised(replaces.changes.join("; "))}`,
    ],
    Object.entries(stated.details).map(([key, value]) => `${DETAIL_LABELS[key]} ${value}`),
    determinationPhrases(stated),
    stated.calibrations.map((calibration) => calibrationRow(calibration).join(" ")),
    equipmentAndRemarks(stated),
    stated.deviations.length > 1 && `There are ${stated.deviations.length} deviations`,
    [
      `Tested by ${fullNames(stated, stated.tested_by)}`,
      `Signed by ${fullNames(stated, [authorised.name])}`,
    ],
    [`Date of issue ${dateAndTime(stated.issued_at)}`, `Meaning ${authorised.meaning}`],
    !authorised.second_review && "There was no second review.",
    "The results relate only to the sample as received, and were obtained at this laboratory. " +
      "Reproduce this certificate only in full.",
    [`pycnolab verify ${stated.number}.pdf`, verificationAdvice(stated)],
  );
  return { firstPage, anywhere, template: "certificate" };
}

function determinationPhrases({
  determinations,
  left_out: leftOut,
  replicates,
  temperature_c: atC,
  working,
}) {
  const count = determinations.length;
  const row = (run, mark) =>
    [run.run, run.date, run.equipment, run.temperature_c, mark, run.density_g_ml].join(" ");
  const [at, side] = [
    working.conditions.length ? `, at ${atC} °C` : "",
    replicates.taken === "mean" ? "within" : "beyond",
  ];
  return phrases(
    [`${capitalised(working.apparatus)} Temperature, °C ${working.heading}`, working.conditions],
    !working.precision_confirmed && "Both are unconfirmed",
    determinations.map((run) => row(run, "")),
    leftOut.map((run) => [row(run, "left out:"), `${run.run} was left out. Reason: ${run.reason}`]),
    count > 1 && `${capitalised(replicates.taken)} of ${count}${at} ${replicates.density_g_ml}`,
    count === 2 && `differ by ${replicates.range_g_ml} g/mL, within`,
    count > 2 &&
      `span ${replicates.range_g_ml} g/mL, ${side} the critical range of ${replicates.limit_g_ml} g/mL that ISO 5725-6`,
    [`r = ${replicates.repeatability_g_ml} g/mL`, `R = ${replicates.reproducibility_g_ml} g/mL`],
  );
}

const pointRow = (point, index) => [
  index + 1,
  point.scale_sum,
  point.mass_g,
  point.temperature_c,
  point.volume_20c_ml,
  point.deviation,
];

export function calibrationText({ calibration: stated }) {
  const { scale, uncertainty } = stated;
  const firstPage = phrases(
    Object.values(stated.lab),
    `Calibration record Run ${stated.run}`,
    `Pycnometer ${stated.pycnometer} ${identity(stated) && "Identity"} ${identity(stated)}`,
  );
  const anywhere = phrases(
    [`Run ${stated.run}`, `Method ISO 5281:1980, 6.2.3, with water Date ${stated.date}`],
    `Each arm ${scale.min} to ${scale.max}, in divisions of ${scale.division}`,
    `Calibrated by ${fullNames(stated, stated.analysts)}`,
    `${stated.withdrawn ? "Withdrawn" : capitalised(stated.verdict)} The farthest point is ` +
      `${stated.max_deviation_divisions} divisions off the line. The limit is 0.5.`,
    [
      `V20 / mL = ${stated.intercept_ml} + ${stated.slope_ml_per_unit} s`,
      "V20, mL",
      stated.withdrawn,
    ],
    stated.points.map((point, index) => pointRow(point, index).join(" ")),
    uncertainty &&
      `${uncertainty.measurand}: ${uncertainty.volume_ml} mL U = ${uncertainty.expanded_ml} mL ` +
        `(k = ${uncertainty.coverage_factor}, for about 95 %)`,
    [
      equipmentAndRemarks(stated),
      `records on ${dateAndTime(stated.issued_at)}`,
      verificationAdvice(stated),
    ],
  );
  return { firstPage, anywhere, template: "calibration" };
}

export function reportText({ report: stated, printed }) {
  const firstPage = phrases(
    Object.values(stated.lab),
    [`Report ${stated.number}`, `Reference ${stated.reference}`, printed.volume],
    `${printed.heading} ${printed.tonnes_air} t in air ${printed.tonnes_vacuo} t in vacuo`,
  );
  const anywhere = phrases(
    [printed.sentences, stated.warnings, printed.notes, printed.method],
    printed.tables.map(({ title, header, rows }) => [
      title,
      ...[header, ...rows].map((row) => row.join(" ")),
    ]),
    "The gaugings are as they were supplied. Reproduce this report only in full.",
    [`Prepared by ${stated.prepared_by}`, `Date of issue ${dateAndTime(stated.issued_at)}`],
    [`pycnolab verify ${stated.number}.pdf`, verificationAdvice(stated)],
  );
  return { firstPage, anywhere, template: "quantity" };
}
