// What the certificate and the calibration record share. Data is only ever placed, never evaluated.
// Verification takes the templates' words as those that a page may add to its evidence, so a word
// that a release has printed must stay, if only in a comment.

#let data = json("data.json")

#let accent = rgb("#1f4e6b")
#let alarm = rgb("#a3231b")
#let quiet = rgb("#555e66")
#let hairline = 0.4pt + rgb("#b9c1c7")

#let label-text(body) = text(size: 9pt, fill: quiet, body)
#let capitalised(word) = upper(word.first()) + word.slice(1)
#let moment(iso) = [#iso.slice(0, 10), #iso.slice(11, 19) UTC]

// An empty box leaves nothing in text that is copied, but beside Arabic or Hebrew it would show 12 as 21.
#let breakable(word) = word.clusters().join(
  if word.contains(regex("^\P{L}|[\u{590}-\u{8ff}\u{fb1d}-\u{fefc}]")) { "\u{200b}" } else { box() },
)

#let letterhead(title, reference) = {
  let picture = bytes(json("logo.json"))
  grid(
    columns: (auto, 1fr, auto, auto),
    align: (left + horizon, left + horizon, right + horizon, right),
    if picture.len() > 0 {
      pad(right: 5mm, context {
        let logo = image.with(picture)
        if measure(logo(height: 16mm)).width > 40mm { logo(width: 40mm) } else { logo(height: 16mm) }
      })
    },
    pad(right: 8mm, {
      let (name, address) = data.lab
      if name != none {
        let size = if name.clusters().len() > 60 { 11pt } else { 15pt }
        block(below: 2mm, text(size: size, weight: "semibold", name))
      }
      if address != none { block(above: 2mm, label-text(address)) }
    }),
    [#text(size: 17pt, weight: "semibold", fill: accent, title) \ #reference],
    if read("qr.svg") != "" {
      pad(left: 5mm, top: -6mm, image("qr.svg", width: 25mm, alt: "QR code: the number, the result and the key's fingerprint"))
    },
  )
  v(-1mm)
  line(length: 100%, stroke: 1pt + accent)
}

#let report(title: none, reference: none, body) = {
  set document(title: title + " " + reference, author: if data.lab.name != none { data.lab.name } else { () })
  set text(font: "Libertinus Serif", size: 10pt, number-width: "tabular", hyphenate: false, ligatures: false)
  set par(leading: 0.55em, spacing: 0.9em)
  set page(
    paper: "a4",
    margin: (x: 20mm, top: 17mm, bottom: 21mm),
    footer: context {
      set text(size: 8pt, fill: quiet)
      line(length: 100%, stroke: hairline)
      v(-1mm)
      [#reference #h(1fr) Page #counter(page).display("1 of 1", both: true)]
    },
    // In front, where nothing can cover it.
    foreground: if data.simulated {
      rotate(-50deg, text(size: 92pt, weight: "bold", fill: alarm.transparentize(88%), "SIMULATED"))
    },
  )
  show heading: set text(size: 11pt, weight: "semibold", fill: accent)
  show heading: set block(above: 5.2mm, below: 2.4mm)
  // A wide name with no spaces must wrap, not run out of its column. A plain short word always fits.
  show regex("[^\s\u{200b}]{16,}|[^\s\u{200b}]*[^\s\u{200b}a-z0-9.,:-]{2}[^\s\u{200b}]*"): word => context {
    if measure(word).width > 9em.to-absolute() { breakable(word.text) } else { word }
  }
  set table(inset: (x: 1.6mm, y: 1.5mm), stroke: (_, y) => (bottom: if y == 0 { 0.6pt + quiet } else { hairline }))
  show table.cell.where(y: 0): label-text

  letterhead(title, reference)
  body
}

// Such a text may need more than a page, so it cannot be kept in one piece.
#let is-long(body) = if type(body) == str { body.len() > 400 } else if type(body) == array {
  body.any(is-long)
} else if type(body) == content { is-long(body.fields().values()) } else { false }

#let whole-row(cells) = cells.map(each => table.cell(breakable: is-long(cells), each))

#let panel(colour: accent, body) = block(
  width: 100%, inset: 4mm, breakable: false, fill: colour.lighten(93%), stroke: (left: 2pt + colour), body,
)

#let alert(body) = block(text(fill: alarm, weight: "semibold", body))

// Labelled values, two to a line while they are short. Those that are absent are left out.
#let entries(..pairs) = {
  let given = pairs.pos().filter(((_, value)) => value != none)
  let short = given.all(((_, value)) => value.clusters().len() <= 60)
  grid(
    columns: (27mm, 1fr) * if short { 2 } else { 1 },
    column-gutter: 2mm,
    row-gutter: 2.3mm,
    ..given.map(((name, value)) => (text(fill: quiet, name), value)).flatten(),
  )
}

#let numbered(texts) = for (place, entry) in texts.enumerate(start: 1) {
  block(breakable: is-long(entry), spacing: 2.2mm, grid(columns: (7mm, 1fr), [#place.], entry))
}

#let identity(model, serial-number) = (
  model, if serial-number != none { "serial no. " + serial-number },
).filter(part => part != none).join(", ")

#let instrument-row(item) = {
  let outside = item.certificate
  (
    capitalised(item.kind) + if item.name != item.kind { " " + item.name },
    (identity(item.model, item.serial_number), if item.typed { "readings typed in" }).filter(part => part != none).join("; "),
    if outside == none [No certificate on record] else {
      (
        if outside.number == none { "Corrections, with no certificate named" } else { "Certificate " + outside.number },
        if outside.issuer != none { " by " + outside.issuer },
        if outside.calibrated_on != none { ", " + outside.calibrated_on },
      ).join()
    },
  )
}

#let equipment(rows) = {
  heading[Equipment and traceability]
  if rows != () {
    set text(size: 9.5pt)
    table(columns: (3fr, 4fr, 7fr), table.header([Item], [Identity], [Calibration]), ..rows.map(whole-row).flatten())
  }
  if not data.traceable [
    #text(weight: "semibold")[Traceability is not established.] #data.traceability_gaps.join(" ")
  ]
}

#let named(people, unnamed: false) = (
  people.map(name => data.at("people", default: (:)).at(name, default: name))
    + if unnamed or people == () { ("Not named on the bench sheet",) }
).join(", ")

#let corrections = if data.at("corrections", default: ()) != () {
  heading[Corrections]
  numbered(data.corrections)
}

#let deviations-and-notes = if "deviations" in data {
  heading[Deviations from the procedure]
  let all = data.deviations + data.loosened
  if all == () [None was recorded.] else { numbered(all) }
  if data.notes != () {
    heading[Notes]
    numbered(data.notes)
  }
}

#let how-to-check(file) = [
  #parbreak()
  To check this signed PDF offline, drop it on the laboratory's checker page, or run
  #text(fill: black)[pycnolab verify #(file + " --trust lab.pem")]. \
  Its key's SHA-256 fingerprint is #data.signer_fingerprint.clusters().chunks(8).map(array.join).join(" ").
]

#let the-end(name) = align(center, label-text[— End of #name — \ Made with pycnolab #data.software.])
