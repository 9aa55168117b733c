// A cargo's quantity. Its words and figures are those of quantity/layout.py.

#import "style.typ": *

#let is-draft = data.number == none
#let printed = data.printed
#show: report.with(title: "Quantity report", reference: if is-draft { "Draft" } else { "Report " + data.number })

#pdf.attach(
  "cargo.json",
  relationship: "data",
  mime-type: "application/json",
  description: "The gaugings and the certificates behind this report",
)

#v(1mm)
#if is-draft { alert[This is a draft. It is not on record, and is not signed.] } else {
  entries(("Reference", data.reference))
}
#v(1mm)

#panel[
  #printed.heading
  #block(above: 3.5mm, below: 3.5mm, grid(
    columns: (1fr, 1fr),
    ..((printed.tonnes_air, "air"), (printed.tonnes_vacuo, "vacuo")).map(((tonnes, medium)) => [
      #text(size: 23pt, weight: "semibold", tonnes) #text(size: 13pt)[t in #medium]
    ]),
  ))
  #printed.volume

  #for sentence in printed.sentences [#sentence \ ]
]

#if data.simulated { alert[A density comes from simulated readings. This report describes no real cargo.] }

#if data.warnings != () [
  = What is known against these figures
  #numbered(data.warnings)
]

#let width(each, at) = {
  let unbroken = each.rows.map(row => row.at(at)) + each.header.at(at).split(" ")
  let widest = calc.max(..unbroken.map(part => measure(strong(part)).width))
  calc.min(calc.max(widest, 150mm / each.header.len() - 4mm), 36mm) + 4mm
}

#for each in printed.tables {
  heading(each.title)
  set text(size: 8.5pt)
  let cells(row, place) = {
    let is-total = each.has_total and place == each.rows.len() - 1
    whole-row(row.map(cell => if is-total { strong(cell) } else { cell }))
  }
  context table(
    // Sized by the figures: a long header wraps, and leaves the names their room.
    columns: (1fr,) + range(1, each.header.len()).map(at => width(each, at)),
    align: (x, _) => if x < each.figures_from { left } else { right },
    table.header(..each.header),
    ..each.rows.enumerate().map(((place, row)) => cells(row, place)).flatten(),
  )
}

#if printed.notes != () [
  = Densities and notes
  #numbered(printed.notes)
]

#block(breakable: false, above: 5.2mm)[
  = Method and rounding
  #text(size: 9pt, printed.method.join(" "))

  #if not is-draft [
    #entries(
      ("Prepared by", data.prepared_by),
      ("Date of issue", data.issued_at.slice(0, 10) + ", " + data.issued_at.slice(11, 19) + " UTC"),
    )

    #set text(size: 8.5pt, fill: quiet)
    The gaugings are as they were supplied. Reproduce this report only in full.
    #how-to-check(data.number + ".pdf")
  ]

  #the-end[report]
]
