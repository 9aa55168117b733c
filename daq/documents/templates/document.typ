// Typesets a document's presentation, whose placeholders are already filled.
// This template adds no text. The verifiers compare each text with one paragraph of the PDF, so
// every text goes through `line-of`. Data is only placed, never evaluated.

#let data = json("presentation.json")

#let landscape = data.at("landscape", default: false)
#let accent = rgb("#1f4e6b")
#let alarm = rgb("#a3231b")
#let quiet = rgb("#555e66")
#let hairline = 0.4pt + rgb("#b9c1c7")

#let line-of(body, ..style) = if body != "" { par(text(..style, body)) }

// An empty box adds nothing to copied text, but beside Arabic or Hebrew it would show 12 as 21.
#let breakable(word) = word.clusters().join(
  if word.contains(regex("^\P{L}|[\u{590}-\u{8ff}\u{fb1d}-\u{fefc}]")) { "\u{200b}" } else { box() },
)

// A long text may need more than a page, so it cannot be kept in one piece.
#let is-long(part) = if type(part) == str { part.len() > 400 } else if type(part) == array {
  part.any(is-long)
} else { is-long(part.rows) or is-long(part.blocks) }

#let letterhead(part) = {
  let ((name, address, accreditation, title, reference),) = part.rows
  let logo-bytes = bytes(json("logo.json"))
  set par(spacing: 2mm)
  grid(
    columns: (auto, 1fr, auto, auto),
    align: (left + horizon, left + horizon, right + horizon, right),
    if logo-bytes.len() > 0 {
      pad(right: 5mm, context {
        let logo = image.with(logo-bytes)
        if measure(logo(height: 16mm)).width > 40mm { logo(width: 40mm) } else { logo(height: 16mm) }
      })
    },
    pad(right: 8mm, {
      line-of(name, size: if name.clusters().len() > 60 { 11pt } else { 15pt }, weight: "semibold")
      line-of(address, size: 9pt, fill: quiet)
      line-of(accreditation, size: 9pt, fill: quiet)
    }),
    {
      line-of(title, size: 17pt, weight: "semibold", fill: accent)
      line-of(reference)
    },
    if read("qr.svg") != "" {
      pad(left: 5mm, top: -6mm, image("qr.svg", width: 23mm, alt: part.qr_description))
    },
  )
  block(above: 2mm, below: 3mm, line(length: 100%, stroke: 1pt + accent))
}

#let STYLES = (
  normal: (:),
  quiet: (size: 8.5pt, fill: quiet),
  small: (size: 8pt, fill: quiet),
  large: (size: 12pt),
  alert: (fill: alarm, weight: "semibold"),
  verdict: (size: 12pt, weight: "semibold"),
  end: (size: 8pt, fill: quiet),
)

#let paragraph(part) = block(width: 100%, {
  set par(spacing: 0.55em)
  set align(center) if part.style == "end"
  for (body,) in part.rows { line-of(body, ..STYLES.at(part.style)) }
})

#let headline(part) = {
  let ((value, unit),) = part.rows
  block(spacing: 3.5mm, grid(
    columns: 2, column-gutter: 1.5mm, align: bottom,
    line-of(value, size: part.size_pt * 1pt, weight: "semibold"), line-of(unit, size: 13pt),
  ))
}

// Two to a line while all the values are short.
#let entries(part) = grid(
  columns: (27mm, 1fr) * if part.rows.all(((_, value)) => value.clusters().len() <= 60) { 2 } else { 1 },
  column-gutter: 2mm,
  row-gutter: 1.9mm,
  ..part.rows.map(((label, value)) => (line-of(label, fill: quiet), line-of(value))).flatten(),
)

#let numbered(part) = for (number, first, ..further) in part.rows {
  set par(spacing: 0.55em)
  block(breakable: is-long((first, ..further)), spacing: 2.2mm, grid(
    columns: (7mm, 1fr),
    line-of(number),
    { line-of(first); further.map(line-of.with(style: "italic")).join() },
  ))
}

// As wide as its figures: a long header wraps, and leaves the first column its room.
#let column-width(part, index) = {
  let unbroken = part.rows.map(row => row.at(index)) + part.header.at(index).split(" ")
  let widest = calc.max(..unbroken.map(cell => measure(strong(cell)).width))
  calc.min(calc.max(widest, if landscape { 237mm } else { 150mm } / part.header.len() - 4mm), 36mm) + 4mm
}

#let data-table(part) = {
  set text(size: part.size_pt * 1pt)
  let count = part.header.len()
  let cells((position, row)) = row.enumerate().map(((index, cell)) => table.cell(
    breakable: is-long(row),
    colspan: if index == 0 { count - row.len() + 1 } else { 1 },
    line-of(cell, weight: if part.has_total and position == part.rows.len() - 1 { "bold" } else { "regular" }),
  ))
  context table(
    columns: if part.at("widths", default: none) == none {
      (1fr,) + range(1, count).map(column-width.with(part))
    } else { part.widths.map(width => width * 1fr) },
    align: (x, _) => if x in part.figures { right } else { left },
    table.header(..part.header.map(line-of.with(size: 8.5pt, fill: quiet))),
    ..part.rows.enumerate().map(cells).flatten(),
  )
}

#let signatures(part) = block(above: 14mm, below: 4mm, breakable: false, grid(
  columns: (1fr,) * part.rows.first().len(),
  column-gutter: 8mm,
  ..part.rows.first().map(party => block(
    width: 100%, stroke: (top: 0.6pt + quiet), inset: (top: 1.5mm), line-of(party, size: 8.5pt, fill: quiet),
  )),
))

#let typeset(part) = {
  let inside = part.blocks.map(typeset)
  if part.kind == "group" {
    if part.keep_together { block(breakable: is-long(part), above: 4mm, inside.join()) } else { inside.join() }
  } else if part.kind == "columns" {
    grid(columns: (1fr,) * inside.len(), column-gutter: 6mm, align: horizon, ..inside)
  } else if part.kind == "panel" {
    let colour = if part.is_alarm { alarm } else { accent }
    block(
      width: 100%, inset: 3mm, above: 3mm, breakable: false, fill: colour.lighten(93%),
      stroke: (left: 2pt + colour), inside.join(),
    )
  } else if part.kind == "heading" {
    heading(part.rows.at(0).at(0))
  } else if part.kind == "picture" {
    align(center, image(part.file, width: 82%, alt: part.description))
  } else {
    (letterhead: letterhead, paragraph: paragraph, headline: headline, entries: entries, numbered: numbered, table: data-table, signatures: signatures).at(part.kind)(part)
  }
}

#let (author, _, _, title, reference) = data.blocks.first().rows.first()
#let (side, head, foot) = data.margins_mm.map(margin => margin * 1mm)
#set document(title: title + " " + reference, author: if author != "" { author } else { () })
#set text(font: "Libertinus Serif", size: 9.5pt, number-width: "tabular", hyphenate: false, ligatures: false)
#set par(leading: 0.5em, spacing: 0.8em)
#set page(
  paper: "a4",
  flipped: landscape,
  margin: (x: side, top: head, bottom: foot),
  footer: context {
    set text(size: 8pt, fill: quiet)
    line(length: 100%, stroke: hairline)
    v(-1mm)
    let with-numbers(body) = body.replace("{page}", str(here().page())).replace("{pages}", str(counter(page).final().first()))
    data.footer.map(with-numbers).join(h(1fr))
  },
  // In front, where nothing can cover it.
  foreground: if data.watermark != none {
    // Unless it is an artifact, the watermark is read as part of a paragraph that spans two pages.
    pdf.artifact(rotate(-50deg, text(size: 92pt, weight: "bold", fill: alarm.transparentize(88%), data.watermark)))
  },
)
#show heading: set text(size: 10.5pt, weight: "semibold", fill: accent)
#show heading: set block(above: 3.4mm, below: 1.6mm)
// A wide name with no spaces must wrap, not run out of its column. A plain short word always fits.
#show regex("[^\s\u{200b}]{16,}|[^\s\u{200b}]*[^\s\u{200b}a-z0-9.,:-]{2}[^\s\u{200b}]*"): word => context {
  if measure(word).width > 9em.to-absolute() { breakable(word.text) } else { word }
}
// Symbols of quantities are italic (ISO 80000-1).
#show regex("\b[UkrR] = "): symbol => [#emph(symbol.text.first())~=~]
#set table(inset: (x: 1.6mm, y: 1mm), stroke: (_, y) => (bottom: if y == 0 { 0.6pt + quiet } else { hairline }))

#if read("evidence.json") != "" {
  pdf.attach(
    "evidence.json",
    relationship: "data",
    mime-type: "application/json",
    description: "The raw readings, calculations and presentation behind this document",
  )
}
#data.blocks.map(typeset).join()
