// Show what a verified document states, under the checker's own labels.
//
// Only calculated values are certain to be present. A later release may add, remove or restructure
// any descriptive field, so those are shown in whatever form they have.

import { isObject } from "../collections.js";
import { thousandfold } from "../format3/placeholders.js";
import { capitalised, formatNumber, inGroupsOfEight } from "../text.js";
import { collapsed, dateAndTime, element, entries, table, titledList } from "./elements.js";
import { showRuns } from "./runs.js";

const VIEWS = { certificate: showCertificate, calibration: showCalibration, report: showReport, method_verification: showVerification };
const VOLUME_STEPS = { m3: "0.0001", bbl: "0.001", gal: "0.01", L: "0.1" };
const COMPARED_FIGURES = { ship: "Vessel's figure", bill_of_lading: "Bill of lading", shore: "Shore figure" };
const DECISION_RULES = {
  simple: "Simple acceptance",
  rounding: "Rounding (ASTM E29)",
  "guard-band": "Guard band (ILAC G8)",
  "four-way": "Non-binary statement (ILAC G8)",
  "iso-4259": "ISO 4259",
};
const MIDPOINT_C = 17.5; // between the two base temperatures

const labelOf = (key) => capitalised(key.replaceAll("_", " "));
const listOf = (value) => (Array.isArray(value) ? value : []);
const isContainer = (value) => isObject(value) || Array.isArray(value);
const baseText = (base) => base.replace(/.$/, " °$&");
const figure = (value, step, plusSign) =>
  value == null ? "" : formatNumber(value, step, plusSign);

/** Return any JSON value as one text. */
const asText = (value) =>
  isContainer(value)
    ? Object.values(value).map(asText).filter(Boolean).join(", ")
    : String(value ?? "");
const textsOf = (...lists) => lists.flatMap(listOf).map(asText);

/** Return a label and a text for everything inside a JSON value. */
function allFields(value, path = []) {
  if (!isContainer(value)) return [[labelOf(path.join(" › ")), asText(value)]];
  const keyOf = (key) => (Array.isArray(value) ? Number(key) + 1 : key);
  return Object.entries(value).flatMap(([key, item]) => allFields(item, [...path, keyOf(key)]));
}

export function showDocument(verified) {
  const { type, content, assumptions, runs, embedded } = verified;
  return [
    VIEWS[type](verified),
    collapsed("All signed fields", entries(...allFields(content))),
    assumptions &&
      collapsed(
        "Standard uncertainties that the laboratory used: default values or its own",
        entries(...allFields(assumptions)),
      ),
    embedded.map((certificate) =>
      collapsed(
        `Embedded certificate ${certificate.content.number}, also recalculated`,
        showDocument(certificate),
      ),
    ),
    runs.length > 0 && showRuns(runs),
  ];
}

function signatureEntries({ content, signature }) {
  return [
    ["Laboratory", asText(content.lab)],
    ["Date of issue", dateAndTime(content.issued_at)],
    ["Fingerprint of the signing key", inGroupsOfEight(signature.fingerprint)],
  ];
}

function fullNames({ people }, accounts) {
  const names = new Map(Object.entries(people ?? {}));
  return asText(listOf(accounts).map((account) => names.get(account) ?? account));
}

function showRemarks(content) {
  const identity = (item) =>
    asText([item.model, item.serial_number && `serial no. ${item.serial_number}`]);
  const calibrationRow = (calibration) => [
    calibration.pycnometer,
    identity(calibration),
    asText([
      calibration.run,
      calibration.date,
      calibration.found ?? `within ${calibration.max_deviation_divisions} divisions`,
    ]),
  ];
  const instrumentRow = ({ certificate, ...item }) => [
    item.name,
    asText([identity(item), item.typed ? "readings entered manually" : ""]),
    certificate
      ? asText([certificate.number, certificate.issuer, certificate.calibrated_on]) ||
        "Corrections only"
      : "No calibration certificate",
  ];
  return [
    titledList(
      "Findings and justifications",
      listOf(content.answers).map(({ finding, answer }) => `${finding} Justification: ${answer ?? "not entered"}`),
    ),
    titledList("Data corrections", textsOf(content.corrections)),
    titledList("Deviations from the method, and widened tolerances", textsOf(content.deviations, content.loosened)),
    titledList("Notes", textsOf(content.notes)),
    element("h3", "Equipment and traceability"),
    table(
      ["Equipment", "Model and serial number", "Calibration"],
      [
        ...listOf(content.calibrations).map(calibrationRow),
        ...listOf(content.equipment).map(instrumentRow),
      ],
    ),
    !content.traceable &&
      element(
        "p",
        ["Traceability is not established.", ...textsOf(content.traceability_gaps)].join(" "),
      ),
  ];
}

function showConformity({
  verdict,
  name,
  min,
  max,
  unit,
  at,
  rule,
  result,
  uncertainty,
  probability,
}) {
  const withUnit = (value) => value && `${value} ${unit?.replace("3", "³") ?? ""}`;
  const percent =
    probability > 0.999
      ? "over 99.9"
      : probability < 0.001
        ? "under 0.1"
        : figure(100 * probability, "0.1");
  return [
    element(
      verdict === "pass" ? "h3" : "h3.alarm",
      `Conformity: ${verdict.replace("-", " ").toUpperCase()}`,
    ),
    entries(
      ["Specification", asText(name)],
      ["Quantity", `${unit ? "Density in vacuo" : "Relative density"} at ${baseText(at)}`],
      ["Minimum", withUnit(min)],
      ["Maximum", withUnit(max)],
      ["Result", withUnit(result)],
      ["Expanded uncertainty", withUnit(uncertainty)],
      ["Decision rule", DECISION_RULES[rule]],
      ["Probability of conformity", `${percent} %`],
    ),
  ];
}

/** Return the derived density that the PDF prints as its main result, as results_table.py selects it. */
function derivedMainResult(content) {
  const { style, derived, derived_uncertainty_g_ml: uncertainty } = content;
  const [base, measuredAtC] = [style?.base_temperature, Number(content.temperature_c)];
  if (!derived || !uncertainty || base === `${measuredAtC}C`) return null;
  if (base === "15C") return { gMl: derived.vacuo_15c_g_ml, atC: "15", uncertainty };
  // The derived U is for the conversion to 15 °C, so it covers only a shorter conversion.
  const isAt20c = base === "20C" && content.density_20c_g_ml && measuredAtC >= MIDPOINT_C;
  return isAt20c ? { gMl: content.density_20c_g_ml, atC: "20", uncertainty } : null;
}

function showCertificate(verified) {
  const { content } = verified;
  // Release 1.0.0 certified only at 20 °C.
  const {
    authorised,
    conformity,
    derived,
    replaces,
    density_g_ml: gMl = content.density_20c_g_ml,
    temperature_c: atC = "20",
  } = content;
  const uncertainty = content.printed_uncertainty_g_ml ?? content.expanded_uncertainty_g_ml;
  const [unit, inUnit] =
    content.style?.unit === "kg/m3" ? ["kg/m³", thousandfold] : ["g/mL", (value) => value];
  const derivedMain = derivedMainResult(content);
  const main = derivedMain ?? { gMl, atC, uncertainty };
  const isAt20c = content.methods.density.startsWith("iso5281");
  const determinationRow = (run, status) => [
    run.run,
    run.date,
    asText(run.equipment),
    status,
    run.temperature_c,
    inUnit(run.density_g_ml ?? run.density_20c_g_ml),
  ];
  return [
    element("h2", `Test certificate ${content.number}, as signed`),
    element(
      "p.result",
      element("strong", inUnit(main.gMl)),
      ` ${unit} at ${main.atC} °C, in vacuo${derivedMain ? " (derived)" : ""}`,
    ),
    element(
      "p",
      `The true density is within ± ${inUnit(main.uncertainty)} ${unit} of this result, with a probability of approximately ${content.coverage_percent} % (expanded uncertainty, k = ${content.coverage_factor}).`,
    ),
    derivedMain &&
      element(
        "p",
        `This result is calculated from the measured density, which is ${inUnit(gMl)} ± ${inUnit(uncertainty)} ${unit} at ${atC} °C, in vacuo.`,
      ),
    conformity && showConformity(conformity),
    element("h3", "Sample"),
    entries(
      ["Sample ID", asText(content.sample)],
      ["Product", content.product],
      ...allFields(content.details),
      ["Test method", capitalised(asText(content.working?.method)) || labelOf(content.method)],
      [`Relative density, ${atC}/${atC} °C`, content.working?.relative_density],
      ["Replaces", asText([replaces?.number, replaces?.reason])],
      ["Tested by", fullNames(content, content.tested_by ?? content.analysts)],
      [
        "Authorised by",
        authorised &&
          fullNames(content, [authorised.name]) +
            (authorised.second_review ? "" : ", with no second review"),
      ],
      ...signatureEntries(verified),
    ),
    derived && [
      element("h3", "Derived densities (not measured)"),
      table(
        ["Base temperature", `In vacuo (${unit})`, `In air (${unit})`],
        [
          ["15 °C", inUnit(derived.vacuo_15c_g_ml), inUnit(derived.air_15c_g_ml)],
          ["60 °F", inUnit(derived.vacuo_60f_g_ml), inUnit(derived.air_60f_g_ml)],
        ],
        1,
      ),
    ],
    element("h3", "Determinations"),
    table(
      [
        "Run",
        "Date",
        "Equipment",
        "Status",
        "Temperature (°C)",
        isAt20c ? `Density at 20 °C (${unit})` : `Density (${unit})`,
      ],
      [
        ...content.determinations.map((run) => determinationRow(run, "Counted")),
        ...content.left_out.map((run) => determinationRow(run, `Excluded: ${asText(run.reason)}`)),
      ],
      4,
    ),
    showRemarks(content),
  ];
}

function showCalibration(verified) {
  const { content } = verified;
  return [
    element("h2", `Calibration record ${content.run}, as signed`),
    element(
      "p.result",
      element("strong", content.withdrawn ? "Invalidated" : capitalised(content.verdict)),
    ),
    content.withdrawn && element("p.alarm", asText(content.withdrawn)),
    entries(
      ["Pycnometer", asText(content.pycnometer)],
      ["Date", content.date],
      ["Volume at 20 °C (mL)", `${content.intercept_ml} + ${content.slope_ml_per_unit} × scale`],
      ["Largest deviation", `${content.max_deviation_divisions} divisions`],
      ...signatureEntries(verified),
    ),
    table(
      ["Point", "Scale", "Water in air (g)", "Bath (°C)", "Volume (mL)", "Deviation (divisions)"],
      content.points.map((point, index) => [
        index + 1,
        point.scale_sum,
        point.mass_g,
        point.temperature_c,
        point.volume_20c_ml,
        point.deviation,
      ]),
      1,
    ),
    showRemarks(content),
  ];
}

function showVerification(verified) {
  const { content } = verified;
  const verdicts = { pass: "Method verified", fail: "Method not verified" };
  const testRow = (key) => {
    const { outcome, found_g_ml: found, acceptable_g_ml: acceptable } = content[key];
    return [labelOf(key), outcome === "incomplete" ? "Too few results" : labelOf(outcome), found, acceptable];
  };
  return [
    element("h2", `Method verification report ${content.number}, as signed`),
    element("p.result", element("strong", verdicts[content.verdict] ?? "Verification incomplete")),
    entries(
      ["Test method", asText(content.method_name) || labelOf(content.method)],
      ["Check liquid", asText([content.sample, content.product])],
      ["Known density (g/mL)", content.known_g_ml],
      ["Repeatability limit, r (g/mL)", content.repeatability_g_ml],
      ["Reproducibility limit, R (g/mL)", content.reproducibility_g_ml],
      ["Number of results", content.result_count],
      ["Authorised by", asText(content.authorised?.name)],
      ...signatureEntries(verified),
    ),
    table(
      ["Characteristic", "Result", "Found (g/mL)", "Largest acceptable (g/mL)"],
      ["repeatability", "intermediate_precision", "bias"].map(testRow),
      2,
    ),
    titledList("Results that were not used", textsOf(content.unused)),
    showRemarks(content),
  ];
}

const levelCells = (level) => [
  `${level.kind} ${level.gauged}`,
  `${level.table_kind} ${level.corrected}`,
  level.rows.map((row) => `${row.level}: ${row.volume}`).join("; "),
];

function showReport(verified) {
  const { content } = verified;
  const { tanks, total, transfers, uncertainty } = content;
  const volume = (amount, unit) =>
    `${figure(amount, VOLUME_STEPS[unit])} ${unit.replace("3", "³")}`;
  const tankName = (tank) => asText([tank.tank, tank.gauging]);
  const sums = (item) => [
    volume(item.volume_base, item.volume_unit),
    figure(item.tonnes_vacuo),
    figure(item.tonnes_air),
  ];
  const omitted = ["density", "gauging", "temperature"].filter((name) => uncertainty[name] === null);
  const caution = omitted.length ? ". This value is incomplete, so the true uncertainty is larger." : "";
  const sumsHeader = ["GSV", "Weight in vacuo (t)", "Weight in air (t)"];
  const titledTable = (title, header, rows, firstFigure = 1) =>
    rows.length > 0 && [element("h3", title), table(header, rows, firstFigure)];
  const tankNotes = (tank) =>
    [
      tank.density && `Density: ${asText([tank.density, tank.certificate])}.`,
      ...textsOf(tank.notes),
    ].filter(Boolean);
  return [
    element("h2", `Quantity report ${content.number}, as signed`),
    element(
      "h3",
      transfers.length
        ? `Quantity ${total.tonnes_air < 0 ? "delivered" : "received"}`
        : "Total",
    ),
    ["air", "vacuo"].map((medium) =>
      element("p.result", element("strong", figure(Math.abs(total[`tonnes_${medium}`]))), ` t in ${medium}`),
    ),
    entries(
      ["Gross standard volume (GSV)", `${volume(Math.abs(total.volume_base), total.volume_unit)} at ${baseText(content.base)}`],
      [
        "Expanded uncertainty",
        uncertainty.tonnes === null ? "Not stated" : `${figure(uncertainty.tonnes)} t${caution}`,
      ],
      [
        "Not included in the uncertainty",
        asText(omitted),
      ],
      ...content.comparisons.map((compared) => [
        new Map(Object.entries(COMPARED_FIGURES)).get(compared.figure) ?? labelOf(compared.figure),
        `${figure(compared.tonnes)} t in ${compared.medium}; difference ${figure(compared.difference_tonnes, "0.001", "+")} t`,
      ]),
      ["Vessel experience factor (VEF)", content.vef?.factor],
      ["Reference", asText(content.reference)],
      ...Object.entries(content.job ?? {}).map(([key, value]) => [labelOf(key), asText(value)]),
      ["Prepared by", asText(content.prepared_by)],
      ...signatureEntries(verified),
    ),
    titledList("Warnings affecting these quantities", textsOf(content.warnings)),
    titledTable(
      "Levels",
      ["Tank", "Gauged level", "Level in the capacity table", "Table rows used"],
      tanks.flatMap((tank) => (tank.level ? [[tankName(tank), ...levelCells(tank.level)]] : [])),
    ),
    titledTable(
      "Gaugings",
      ["Tank", "Product", "TOV", "Free water", "CTSh", "FRA", "GOV", "Temperature"],
      tanks.map((tank) => {
        const inUnit = (amount) => volume(amount, tank.volume_unit);
        return [
          tankName(tank),
          tank.product ?? "Empty",
          inUnit(tank.volume),
          inUnit(tank.free_water),
          figure(tank.shell_factor, "0.00001"),
          inUnit(tank.roof),
          inUnit(tank.volume_gross),
          tank.temperature,
        ];
      }),
      2,
    ),
    titledTable(
      `Quantities at ${baseText(content.base)}`,
      ["Tank", "VCF", "Density in vacuo (g/mL)", ...sumsHeader],
      tanks.map((tank) => [
        tankName(tank),
        figure(tank.vcf, "0.000001"),
        figure(tank.density_vacuo_g_ml, "0.000001"),
        ...sums(tank),
      ]),
    ),
    titledTable(
      "Closing minus opening",
      ["Tank", ...sumsHeader],
      transfers.map((transfer) => [transfer.tank, ...sums(transfer)]),
    ),
    titledTable(
      "Totals by product",
      ["Product", ...sumsHeader],
      content.products.map((product) => [product.product, ...sums(product)]),
    ),
    titledList(
      "Densities and notes",
      tanks
        .filter((tank) => tankNotes(tank).length)
        .map((tank) => `${tankName(tank)}: ${tankNotes(tank).join(" ")}`),
    ),
  ];
}
