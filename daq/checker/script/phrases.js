// All that the pages of each kind of paper must say, beside the label that it stands under.

import { distinct } from "./facts.js";

export const DETAIL_LABELS = {
  customer: "Customer",
  contact: "Contact",
  tank: "Tank †",
  lot: "Lot †",
  sampled_by: "Sampled by †",
  sampled_on: "Sampled on †",
  received_on: "Received on",
  condition: "Condition",
};

export const capitalised = (text) => text.replace(/^./u, (first) => first.toUpperCase());
export const moment = (iso) => `${iso.slice(0, 10)}, ${iso.slice(11, 19)} UTC`;
export const inFull = (stated, names) =>
  names.map((name) => new Map(Object.entries(stated.people ?? {})).get(name) ?? name).join(", ");
export const conformityInWords = (judged) =>
  `Conformity: ${judged.verdict.replace("-", " ").toUpperCase()}`;
const given = (...phrases) => phrases.flat(2).filter(Boolean);
const identity = (item) =>
  given(item.model, item.serial_number && `serial no. ${item.serial_number}`).join(", ");
const itemNamed = (kind, name) => `${capitalised(kind)} ${name === kind ? "" : name}`;
const howToCheck = (stated) => [
  `SHA-256 fingerprint is ${stated.signer_fingerprint}.`,
  `Made with pycnolab ${stated.software}.`,
];

export function conformityLines(judged) {
  const unit = judged.unit ? ` ${judged.unit}` : "";
  return [
    ["Specification", judged.name],
    ["Limits", judged.limits],
    ["Result", `${judged.result}${unit}, U = ${judged.uncertainty}${unit}`],
    ["Decision rule", [judged.rule_in_words, ...judged.remarks].join(" ")],
    ["Probability", `${judged.probability_in_words} that it is within the limits`],
  ];
}

export function instrumentInWords({ certificate: outside, ...item }) {
  const which = outside?.number
    ? `Certificate ${outside.number}`
    : "Corrections, with no certificate named";
  const cited =
    outside &&
    given(
      which,
      outside.issuer && ` by ${outside.issuer}`,
      outside.calibrated_on && `, ${outside.calibrated_on}`,
    );
  const found = given(identity(item), item.typed && "readings typed in").join("; ");
  return [itemNamed(item.kind, item.name), found, cited?.join("") ?? "No certificate on record"];
}

export function calibrationInWords(each) {
  const found = each.found ?? `within ${each.max_deviation_divisions} divisions`;
  return [
    itemNamed(each.kind ?? "pycnometer", each.pycnometer),
    identity(each),
    `With water, run ${each.run}, ${each.date}; ${found}`,
  ];
}

function equipmentAndRemarks(stated) {
  return given(
    stated.equipment.map((item) => instrumentInWords(item).join(" ")),
    !stated.traceable &&
      ["Traceability is not established.", ...stated.traceability_gaps].join(" "),
    [stated.corrections, stated.deviations, stated.loosened, stated.notes],
  );
}

function mainFigures(stated, atC, gMl, bigU, atABase) {
  const { derived } = stated;
  return given(
    [`Certificate ${stated.number}`, `Sample ${stated.sample}`, `Product ${stated.product}`],
    [`Density at ${atC} °C, in vacuo ${gMl} g/mL`, `U = ${bigU} g/mL`],
    derived && `15 °C ${derived.vacuo_15c_g_ml} ${derived.air_15c_g_ml} ${atABase}`,
    derived && `60 °F ${derived.vacuo_60f_g_ml} ${derived.air_60f_g_ml} ${atABase}`,
  );
}

export function firstCertificatePhrases({ certificate: stated }) {
  return {
    first: mainFigures(stated, "20", stated.density_20c_g_ml, stated.expanded_uncertainty_g_ml, ""),
    anywhere: given(
      [Object.values(stated.lab), Object.values(stated.details), stated.deviations, stated.notes],
      [`Tested by ${stated.analysts.join(", ")}`, `Signed by ${stated.authorised.name}`],
    ),
  };
}

export function certificatePhrases({ certificate: stated }) {
  const { authorised, conformity, derived, replaces, temperature_c: atC, working } = stated;
  const days = stated.determinations.map((each) => each.date).sort();
  const first = given(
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
    conformity && conformityInWords(conformity),
  );
  const anywhere = given(
    conformity && conformityLines(conformity).map((line) => line.join(" ")),
    stated.answers.map((each) => [each.finding, each.answer]),
    replaces && [
      `It replaces certificate ${replaces.number}.`,
      `Replaces ${replaces.number}, which must no longer be used`,
      replaces.reason && `Reason ${replaces.reason}`,
      replaces.changes.length && `What changed ${capitalised(replaces.changes.join("; "))}`,
    ],
    Object.entries(stated.details).map(([key, value]) => `${DETAIL_LABELS[key]} ${value}`),
    determinationPhrases(stated),
    stated.calibrations.map((each) => calibrationInWords(each).join(" ")),
    equipmentAndRemarks(stated),
    stated.deviations.length > 1 && `There are ${stated.deviations.length} deviations`,
    [
      `Tested by ${inFull(stated, stated.tested_by)}`,
      `Signed by ${inFull(stated, [authorised.name])}`,
    ],
    [`Date of issue ${moment(stated.issued_at)}`, `Meaning ${authorised.meaning}`],
    !authorised.second_review && "There was no second review.",
    [`pycnolab verify ${stated.number}.pdf`, howToCheck(stated)],
  );
  return { first, anywhere, template: "certificate" };
}

function determinationPhrases({
  determinations,
  left_out: leftOut,
  replicates,
  temperature_c: atC,
  working,
}) {
  const count = determinations.length;
  const row = (each, mark) =>
    [each.run, each.date, each.equipment, each.temperature_c, mark, each.density_g_ml].join(" ");
  const [at, side] = [
    working.conditions.length ? `, at ${atC} °C` : "",
    replicates.taken === "mean" ? "within" : "beyond",
  ];
  return given(
    [`${capitalised(working.apparatus)} Temperature, °C ${working.heading}`, working.conditions],
    !working.precision_confirmed && "Both are unconfirmed",
    determinations.map((each) => row(each, "")),
    leftOut.map((each) => [
      row(each, "left out:"),
      `${each.run} was left out. Reason: ${each.reason}`,
    ]),
    count > 1 && `${capitalised(replicates.taken)} of ${count}${at} ${replicates.density_g_ml}`,
    count === 2 && `differ by ${replicates.range_g_ml} g/mL, within`,
    count > 2 &&
      `span ${replicates.range_g_ml} g/mL, ${side} the critical range of ${replicates.limit_g_ml} g/mL that ISO 5725-6`,
    [`r = ${replicates.repeatability_g_ml} g/mL`, `R = ${replicates.reproducibility_g_ml} g/mL`],
  );
}

export const pointInWords = (each, place) => [
  place + 1,
  each.scale_sum,
  each.mass_g,
  each.temperature_c,
  each.volume_20c_ml,
  each.deviation,
];

export function calibrationPhrases({ calibration: stated }) {
  const { scale, uncertainty } = stated;
  const first = given(
    Object.values(stated.lab),
    `Calibration record Run ${stated.run}`,
    `Pycnometer ${stated.pycnometer} ${identity(stated) && "Identity"} ${identity(stated)}`,
  );
  const anywhere = given(
    [`Run ${stated.run}`, `Method ISO 5281:1980, 6.2.3, with water Date ${stated.date}`],
    `Each arm ${scale.min} to ${scale.max}, in divisions of ${scale.division}`,
    `Calibrated by ${inFull(stated, stated.analysts)}`,
    `${stated.withdrawn ? "Withdrawn" : capitalised(stated.verdict)} The farthest point is ` +
      `${stated.max_deviation_divisions} divisions off the line. The limit is 0.5.`,
    [
      `V20 / mL = ${stated.intercept_ml} + ${stated.slope_ml_per_unit} s`,
      "V20, mL",
      stated.withdrawn,
    ],
    stated.points.map((each, place) => pointInWords(each, place).join(" ")),
    uncertainty &&
      `${uncertainty.measurand}: ${uncertainty.volume_ml} mL U = ${uncertainty.expanded_ml} mL ` +
        `(k = ${uncertainty.coverage_factor}, for about 95 %)`,
    [equipmentAndRemarks(stated), `records on ${moment(stated.issued_at)}`, howToCheck(stated)],
  );
  return { first, anywhere, template: "calibration" };
}

export function reportPhrases({ report: stated, printed }) {
  const first = given(
    Object.values(stated.lab),
    [`Report ${stated.number}`, `Reference ${stated.reference}`, printed.volume],
    `${printed.heading} ${printed.tonnes_air} t in air ${printed.tonnes_vacuo} t in vacuo`,
  );
  const anywhere = given(
    [printed.sentences, stated.warnings, printed.notes, printed.method],
    printed.tables.map(({ title, header, rows }) => [
      title,
      ...[header, ...rows].map((row) => row.join(" ")),
    ]),
    [`Prepared by ${stated.prepared_by}`, `Date of issue ${moment(stated.issued_at)}`],
    [`pycnolab verify ${stated.number}.pdf`, howToCheck(stated)],
  );
  return { first, anywhere, template: "quantity" };
}
