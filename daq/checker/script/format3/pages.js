// Compare the text on a document's pages with its presentation, paragraph by paragraph.
//
// Each text of the presentation is one paragraph in the PDF's structure. The footer, the watermark
// and a repeated table header are outside that structure. Any other text makes the document fail.

import { groupBy } from "../collections.js";
import { ensure } from "../errors.js";
import { textPieces } from "../pdf-text.js";
import { visibleText } from "../text.js";
import { allBlocks, printedText, templatesOf } from "./presentation.js";

const RIGHT_TO_LEFT =
  /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/gu;
const LONGEST_QUOTATION = 200;

const textOf = (pieces, separator = "") => pieces.map((piece) => piece.text).join(separator);

function quoted(text) {
  const trimmed = text.trim();
  return `“${trimmed.slice(0, LONGEST_QUOTATION)}${trimmed.length > LONGEST_QUOTATION ? "…" : ""}”`;
}

/** Throw at the first difference between the PDF and the presentation. */
export async function checkPages(pdf, evidence) {
  checkAnnotations(pdf);
  const outsidePictures = (await textPieces(pdf)).filter((piece) => !piece.inPicture);
  const external = outsidePictures.find((piece) => piece.isExternal);
  ensure(!external, `Page ${external?.page + 1} draws an object that is not one of its pictures.`);
  const pieces = outsidePictures.filter((piece) => visibleText(piece.text));
  checkParagraphs(
    pieces.filter((piece) => piece.paragraph),
    evidence,
  );
  checkFooters(
    pieces.filter((piece) => !piece.paragraph),
    pdf.pages.length,
    evidence,
  );
}

/** An annotation can show text, so only the signature's own invisible widget is allowed. */
function checkAnnotations(pdf) {
  const widget = pdf.root.AcroForm.Fields[0];
  const hasNoArea = ([left, bottom, right, top]) => left === right || bottom === top;
  pdf.pages.forEach((page, index) => {
    const isAllowed = (page.Annots ?? []).every(
      (annotation) => annotation === widget && hasNoArea(widget.Rect),
    );
    ensure(isAllowed, `Page ${index + 1} has an annotation that is not in the PDF's attached data.`);
  });
}

function checkParagraphs(pieces, evidence) {
  const texts = templatesOf(evidence)
    .map((template) => printedText(template, evidence.content))
    .filter(visibleText);
  const paragraphs = [...groupBy(pieces, (piece) => piece.paragraph).values()];
  paragraphs.forEach((paragraph, index) => {
    const text = texts[index];
    ensure(
      text && showsText(paragraph, text),
      `Page ${paragraph[0].page + 1} says ${quoted(textOf(paragraph))}, but ${text ? `the PDF's attached data says ${quoted(text)}` : "this text is not in the PDF's attached data"}.`,
    );
  });
  const missing = texts[paragraphs.length] ?? "";
  ensure(!missing, `The document does not print ${quoted(missing)}`);
}

function checkFooters(pieces, pageCount, { presentation, content }) {
  const joined = (templates, pageNumbers) =>
    visibleText(
      templates.map((template) => printedText(template, { ...content, ...pageNumbers })).join(""),
    );
  const headers = new Set([
    "",
    ...allBlocks(presentation.blocks).map((block) => joined(block.header)),
  ]);
  const watermark = joined([presentation.watermark ?? ""]);
  for (let page = 0; page < pageCount; page++) {
    const footer = joined(presentation.footer, {
      page: String(page + 1),
      pages: String(pageCount),
    });
    const allowed = [...headers].flatMap((header) => inEveryOrder([header, footer, watermark]));
    const found = textOf(
      pieces.filter((piece) => piece.page === page),
      " ",
    );
    ensure(
      allowed.includes(visibleText(found)),
      `Page ${page + 1} says ${quoted(found)} outside its paragraphs, but the PDF's attached data has a different footer or watermark.`,
    );
  }
}

function inEveryOrder(texts) {
  if (texts.length < 2) return texts;
  return texts.flatMap((first, index) =>
    inEveryOrder(texts.filter((_, other) => other !== index)).map((rest) => first + rest),
  );
}

function showsText(paragraph, text) {
  let [found, expected] = [textOf(paragraph), text].map(visibleText);
  if (found === expected) return true;
  // A cluster whose marks are at several heights is written once for each height.
  for (const cluster of repeatedClusters(paragraph)) {
    const repetitions = new RegExp(`(?:${cluster.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&")})+`, "gu");
    [found, expected] = [found, expected].map((whole) => whole.replace(repetitions, () => cluster));
  }
  return expected.match(RIGHT_TO_LEFT) ? hasSameLettering(found, expected) : found === expected;
}

function repeatedClusters(pieces) {
  return pieces
    .filter((piece, index) => pieces[index - 1]?.clusters.at(-1) === piece.clusters[0])
    .map((piece) => visibleText(piece.clusters[0]))
    .filter((cluster) => /\p{M}/u.test(cluster.normalize("NFD")));
}

/**
 * Compare a paragraph that has Arabic or Hebrew. Glyphs are drawn from the left, and the checker does
 * not restore their reading order. So the other words and numbers must all be present with nothing
 * added, and the same right-to-left letters must be used.
 */
function hasSameLettering(found, expected) {
  const otherWords = (text) =>
    text.replace(RIGHT_TO_LEFT, " ").match(/\p{Nd}+(?:\.\p{Nd}+)*|[\p{L}\p{M}]+/gu) ?? [];
  const lettering = (text) =>
    [...(text.replace(RIGHT_TO_LEFT, "").match(/[\p{L}\p{M}\p{Nd}]/gu) ?? [])].sort().join("");
  const alphabet = (text) =>
    [...new Set(text.normalize("NFD").match(RIGHT_TO_LEFT))].sort().join("");
  return (
    otherWords(expected).every((word) => found.includes(word)) &&
    lettering(found) === lettering(expected) &&
    alphabet(found) === alphabet(expected)
  );
}
