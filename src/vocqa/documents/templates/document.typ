#let data = json(bytes(sys.inputs.data))
#let sans = "Noto Sans SC"
#let red = rgb("#b3261e")

#set document(title: data.title)
#set text(font: ("Noto Serif SC", "New Computer Modern Math"), size: 10pt, lang: data.language)
#set par(leading: 0.6em)
#set page(
  paper: "a4",
  margin: (x: data.margin * 1mm, top: 22mm, bottom: 20mm),
  header: text(8.5pt, font: sans)[#text(fill: red, data.banner) #h(1fr) #data.number],
  footer: context align(center, text(8.5pt, {
    let (before, between, after) = data.footer
    before + str(here().page()) + between + str(counter(page).final().first()) + after
  })),
)

#let cell(given) = if type(given) == str { given } else {
  table.cell(
    colspan: given.columns,
    rowspan: given.rows,
    breakable: given.rows > 9,
    align: if given.style == "left" { left + horizon } else { auto },
    if given.style == "label" { text(font: sans, given.text) }
    else if given.style == "outside" { text(fill: red, given.text + "*") }
    else { given.text },
  )
}

#let show-grid(given) = {
  set text(size: if given.dense { 8pt } else { 9.5pt }, hyphenate: true)
  set par(leading: 0.45em)
  let inset = if given.height > 0 { (given.height - 2.6) / 2 * 1mm } else if given.dense { 1.2mm } else { 1.9mm }
  block(above: 3mm, below: 3mm, breakable: given.ruled, table(
    columns: given.widths.map(width => width * 1fr),
    align: center + horizon,
    inset: (x: if given.dense { 0.7mm } else { 1.5mm }, y: inset),
    stroke: if given.ruled { 0.5pt } else { none },
    ..if given.head.len() > 0 { (table.header(..given.head.map(cell)),) },
    ..given.body.map(cell),
  ))
}

#let show-paragraph(given) = {
  if given.space_before > 0 { v(given.space_before * 1mm) }
  let line(size, place, above) = block(width: 100%, above: above, below: 4mm, sticky: true, align(place, text(size, font: sans, given.text)))
  if given.style == "cover" { line(23pt, center, 8mm) }
  else if given.style == "title" { line(14pt, center, 7mm) }
  else if given.style == "heading" { line(11pt, left, 6mm) }
  else if given.style == "centre" { block(width: 100%, above: 7mm, align(center, text(14pt, given.text))) }
  else { block(above: 2.4mm, below: 2.4mm, sticky: given.style == "note", text(if given.style == "note" { 8.5pt } else { 10pt }, given.text)) }
}

#for section in data.sections {
  page(flipped: section.landscape, for given in section.blocks {
    if given.kind == "grid" { show-grid(given) }
    else if given.kind == "paragraph" { show-paragraph(given) }
    else { block(image(bytes(given.svg), format: "svg", width: given.width * 1mm)) }
  })
}
