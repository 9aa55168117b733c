// Extract the text that a PDF draws, with its place in the document's structure.

import { asUtf16, fromHex } from "./bytes.js";
import { operationsIn } from "./pdf.js";

/**
 * Return the pieces of text in the order of the document's structure, in which a table cell is in
 * one stretch and the footers come last. A piece is text in one font on one line. It has its `page`,
 * its `text`, its glyph `clusters`, `inPicture`, and the `paragraph` or heading that holds it. An
 * external object, such as an image, is a piece with `isExternal` and no text.
 */
export async function textPieces(pdf) {
  const { pages } = pdf;
  const marks = new Map();
  (function walk(node, page, inPicture, paragraph) {
    if (typeof node === "number") {
      marks.set(`${pages.indexOf(page)} ${node}`, { order: marks.size, inPicture, paragraph });
    } else if (Array.isArray(node)) {
      for (const child of node) walk(child, page, inPicture, paragraph);
    } else {
      const outermost = paragraph ?? (["P", "H1"].includes(node.S) ? node : null);
      walk(node.MCID ?? node.K ?? [], node.Pg ?? page, inPicture || node.S === "Figure", outermost);
    }
  })(pdf.root.StructTreeRoot, null, false, null);
  const drawn = await Promise.all(pages.map((page, index) => piecesOnPage(pdf, page, index)));
  return drawn
    .flat()
    .map((piece) => ({
      order: marks.size,
      ...marks.get(`${piece.page} ${piece.mark}`),
      ...piece,
      text: piece.clusters.join(""),
    }))
    .sort((a, b) => a.order - b.order);
}

async function piecesOnPage(pdf, page, pageIndex) {
  const decoders = new Map();
  for (const [name, font] of Object.entries(page.Resources.Font))
    decoders.set(name, await glyphDecoder(pdf, font));
  const [pieces, spans] = [[], [{}]];
  let decode;
  for (const [operator, operands] of operationsIn(await pdf.contentOf(page.Contents))) {
    const { MCID: mark, ActualText: actualText } = spans.at(-1);
    if (operator === "BMC" || operator === "BDC") spans.push({ ...spans.at(-1), ...operands[1] });
    else if (operator === "EMC") spans.pop();
    else if (operator === "BT") pieces.push({ page: pageIndex, mark, clusters: [] });
    else if (operator === "Do")
      pieces.push({ page: pageIndex, mark, clusters: [], isExternal: true });
    else if (operator === "Tf") decode = decoders.get(operands[0]);
    else if (["Tj", "TJ", "'", '"'].includes(operator)) {
      const glyphs = [operands.at(-1)]
        .flat()
        .filter((part) => typeof part === "string")
        .join("");
      const cluster = actualText?.startsWith("\xfe\xff") ? asUtf16(actualText) : actualText;
      pieces.at(-1).clusters.push(...(cluster ? [cluster] : decode(glyphs)));
    }
  }
  return pieces;
}

/** Return a function that gives the text of each of a font's glyphs. */
async function glyphDecoder(pdf, font) {
  const mapping = (await pdf.contentOf(font.ToUnicode)).split("endcodespacerange")[1];
  const pairs = mapping.matchAll(/<([\dA-F]+)> <([\dA-F]+)>/g);
  const texts = new Map(
    Array.from(pairs, ([, code, text]) => [fromHex(code), asUtf16(fromHex(text))]),
  );
  const glyph = font.Subtype === "Type3" ? /./gs : /../gs;
  return (glyphs) => (glyphs.match(glyph) ?? []).map((code) => texts.get(code) ?? "\ufffd");
}
