// The record of a calibration by ISO 5281, 6.2.3.
// Verification holds the pages against `_printed` in calibration_record.py: change both together.

#import "style.typ": *

#show: report.with(title: "Calibration record", reference: "Run " + data.run)

#pdf.attach(
  "calibration.json",
  relationship: "data",
  mime-type: "application/json",
  description: "The raw readings and settings behind this calibration",
)

#let accepted = data.verdict == "accepted"

#v(1mm)
#entries(
  ("Pycnometer", data.pycnometer),
  ("Identity", identity(data.model, data.serial_number)),
  ("Method", "ISO 5281:1980, 6.2.3, with water"),
  ("Date", data.date),
  ("Each arm", data.scale.min + " to " + data.scale.max + ", in divisions of " + data.scale.division),
  ("Calibrated by", named(data.analysts)),
)
#v(1mm)

#panel(colour: if accepted and data.withdrawn == none { accent } else { alarm }, grid(
  columns: (1fr, 1fr),
  column-gutter: 6mm,
  align: horizon,
  [
    #block(below: 3mm, text(size: 20pt, weight: "semibold", if data.withdrawn == none {
      capitalised(data.verdict)
    } else [Withdrawn]))
    The farthest point is #data.max_deviation_divisions divisions off the line. The limit is 0.5.
    #if not accepted [The pycnometer must not be used until a new calibration passes.]
  ],
  [
    #text(size: 12pt)[_V_#sub[20] / mL = #data.intercept_ml + #data.slope_ml_per_unit _s_] \
    #label-text[By least squares; _s_ is the sum of the two arms' readings.]

    #if data.uncertainty != none [
      #data.uncertainty.measurand: #data.uncertainty.volume_ml mL \
      _U_ = #data.uncertainty.expanded_ml mL #label-text[(_k_ = #data.uncertainty.coverage_factor, for about 95 %)]
    ]
  ],
))

#if data.withdrawn != none { alert(data.withdrawn) }
#if data.simulated { alert[The readings are simulated. This record describes no real pycnometer.] }

#corrections

= Points

#table(
  columns: (auto, 1fr, 1.2fr, 1fr, 1fr, 1.5fr),
  align: (left, right, right, right, right, right),
  table.header([Point], [Scale, _s_], [Water in air, g], [Bath, °C], [_V_#sub[20], mL], [Off the line, divisions]),
  ..data.points.enumerate(start: 1).map(((number, point)) => (
    str(number), point.scale_sum, point.mass_g, point.temperature_c, point.volume_20c_ml, point.deviation,
  )).flatten(),
)

= Deviations from the line

#align(center, image("plot.svg", width: 82%, alt: "Each point's deviation, against the band of half a division"))

#equipment(data.equipment.map(instrument-row))

#deviations-and-notes

#block(breakable: false, above: 5mm)[
  #text(size: 8.5pt, fill: quiet)[
    Printed from the laboratory's records on #moment(data.issued_at). It relates only to this
    pycnometer. #how-to-check("FILE.pdf")
  ]
  #the-end[record]
]
