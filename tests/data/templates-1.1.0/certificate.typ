// A test report (ISO 5281, clause 8), with the contents of ISO/IEC 17025, 7.8.
// Verification holds the pages against phrases.py: change both together.

#import "style.typ": *

#show: report.with(title: "Test certificate", reference: "Certificate " + data.number)

#pdf.attach(
  "evidence.json",
  relationship: "data",
  mime-type: "application/json",
  description: "The raw readings, calibrations and settings behind this certificate",
)

#let details = data.details
#let working = data.working
#let replicates = data.replicates
#let count = data.determinations.len()
#let days = data.determinations.map(each => each.date).sorted()

#v(1mm)
#entries(
  ("Sample", data.sample),
  ("Product", data.product),
  ("Method", capitalised(working.method)),
  ("Date of test", (days.first(), days.last()).dedup().join(" to ")),
)
#v(1mm)

#panel(grid(
  columns: (1fr, if data.derived == none { 0mm } else { 86mm }),
  column-gutter: 6mm,
  align: horizon,
  [
    Density at #data.temperature_c °C, in vacuo
    #block(above: 3.5mm, below: 3.5mm)[#text(size: 28pt, weight: "semibold", data.density_g_ml) #text(size: 14pt)[g/mL]]
    Expanded uncertainty _U_ = #data.printed_uncertainty_g_ml g/mL \
    #label-text[_k_ = #data.coverage_factor, for about #data.coverage_percent %. _U_ includes the rounding of the density, and is rounded up.]
    #if working.relative_density != none [

      Relative density #working.relative_density, to water at the same temperature
    ]
  ],
  if data.derived != none [
    #table(
      columns: (auto, 1fr, 1fr, 1fr, auto),
      align: (left, right, right, right, left),
      table.header([g/mL], [In vacuo], [In air], [_U_], [Derived by]),
      [15 °C], data.derived.vacuo_15c_g_ml, data.derived.air_15c_g_ml, data.derived_uncertainty_g_ml, label-text(working.derived_by.at(0)),
      [60 °F], data.derived.vacuo_60f_g_ml, data.derived.air_60f_g_ml, data.derived_uncertainty_g_ml, label-text(working.derived_by.at(1)),
    )
    #v(-1mm)
    #label-text[Calculated from the density at #working.derived_from_c °C#if float(data.temperature_c) != 15 [\; not measured].#if float(data.temperature_c) != 20 and data.density_20c_g_ml != none [ At 20 °C it is #data.density_20c_g_ml g/mL.]]
  ],
))

#if data.conformity != none {
  let judged = data.conformity
  let colour = if judged.verdict == "pass" { accent } else { alarm }
  let unit = if judged.unit != none { " " + judged.unit }
  panel(colour: colour, {
    text(size: 13pt, weight: "semibold", fill: colour)[Conformity: #upper(judged.verdict.replace("-", " "))]
    entries(
      ("Specification", judged.name),
      ("Limits", judged.limits),
      ("Result", judged.result + unit + ", U = " + judged.uncertainty + unit),
      ("Decision rule", (judged.rule_in_words, ..judged.remarks).join(" ")),
      ("Probability", judged.probability_in_words + " that it is within the limits"),
    )
  })
}

#let cautions = (
  if data.simulated [The readings are simulated. This certificate describes no real sample.],
  if data.answers != () [It is issued in spite of the findings below.],
  if data.corrections != () [Records were corrected.],
  if data.loosened != () [Limits were loosened.],
  if data.replaces != none [It replaces certificate #data.replaces.number.],
  if data.deviations.len() == 1 [There is one deviation from the procedure, stated below.],
  if data.deviations.len() > 1 [There are #data.deviations.len() deviations from the procedure, listed below.],
  if data.left_out != () [Not every determination was counted.],
  if not data.traceable [Traceability is not established.],
).filter(each => each != none)
#if cautions != () { alert(cautions.join(" ")) }

#if data.answers != () [
  = Findings, and the reviewer's answers
  #numbered(data.answers.map(each => [#each.finding \ #label-text[Answer:] #emph(each.answer)]))
]

#corrections

#if data.replaces != none [
  = Amendment
  #entries(
    ("Replaces", data.replaces.number + ", which must no longer be used"),
    ("Reason", data.replaces.reason),
    ("What changed", if data.replaces.changes == () { "None of its figures, names or equipment" } else {
      capitalised(data.replaces.changes.join("; "))
    }),
  )
]

#if details.len() > 0 [
  = Sample details
  #entries(..(
    customer: "Customer",
    contact: "Contact",
    tank: "Tank †",
    lot: "Lot †",
    sampled_by: "Sampled by †",
    sampled_on: "Sampled on †",
    received_on: "Received on",
    condition: "Condition",
  ).pairs().map(((key, name)) => (name, details.at(key, default: none))))
  #if ("tank", "lot", "sampled_by", "sampled_on").any(key => key in details) {
    label-text[† As supplied with the sample. The laboratory has not verified this, and it can affect the validity of the result.]
  }
]

= Determinations

#let row(each, mark) = whole-row((each.run, each.date, each.equipment, each.temperature_c, mark(each.density_g_ml)))
#table(
  columns: (22mm, 28mm, 1fr, 30mm, 42mm),
  align: (left, left, left, right, right),
  table.header([Run], [Date], capitalised(working.apparatus), [Temperature, °C], working.heading),
  ..data.determinations.map(each => row(each, value => value)).flatten(),
  ..data.left_out.map(each => row(each, value => [left out: #value])).flatten(),
  ..if count > 1 {
    (table.cell(colspan: 4)[#capitalised(replicates.taken) of #count#if working.conditions != () [, at #data.temperature_c °C]], strong(replicates.density_g_ml))
  },
)

#if count == 1 [
  The result is a single determination, so it was not checked against the repeatability
  _r_ = #replicates.repeatability_g_ml g/mL.
] else if count == 2 [
  The two differ by #replicates.range_g_ml g/mL, within the repeatability
  _r_ = #replicates.repeatability_g_ml g/mL.
] else [
  They span #replicates.range_g_ml g/mL, #if replicates.taken == "mean" [within] else [beyond]
  the critical range of #replicates.limit_g_ml g/mL that ISO 5725-6 gives for the repeatability
  _r_ = #replicates.repeatability_g_ml g/mL.
]
The reproducibility is _R_ = #replicates.reproducibility_g_ml g/mL.
#if not working.precision_confirmed [Both are unconfirmed: the laboratory has not set them from a standard.]

#working.conditions.join(linebreak())

#for each in data.left_out [
  #each.run was left out. Reason: #each.reason

]

#equipment(
  data.calibrations.map(each => (
    capitalised(each.kind) + if each.pycnometer != each.kind { " " + each.pycnometer },
    identity(each.model, each.serial_number),
    [With water, run #each.run, #each.date\; #each.found],
  )) + data.equipment.map(instrument-row),
)

#deviations-and-notes

#block(breakable: is-long(named(data.tested_by + (data.authorised.name,))), above: 5.2mm)[
  = Authorisation
  #entries(
    ("Tested by", named(data.tested_by, unnamed: data.analysts.len() > data.tested_by.len())),
    ("Signed by", named((data.authorised.name,))),
    ("Date of issue", data.issued_at.slice(0, 10) + ", " + data.issued_at.slice(11, 19) + " UTC"),
    ("Meaning", data.authorised.meaning),
  )
  #if not data.authorised.second_review [There was no second review.]

  #set text(size: 8.5pt, fill: quiet)
  The results relate only to the sample as received, and were obtained at this laboratory.
  Reproduce this certificate only in full. #how-to-check(data.number + ".pdf")

  #the-end[certificate]
]
