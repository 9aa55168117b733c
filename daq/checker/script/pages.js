// Holding what a paper's pages say against what its evidence states.

import { asUtf16, fromHex } from "./bytes.js";
import { CONSTANTS } from "./constants.js";
import { insist } from "./faults.js";
import { operationsIn } from "./pdf.js";

const LETTERING = /[\p{L}\p{M}\p{Nd}]+/gu;
const INKLESS = /[\p{Cf}\p{Z}\p{Cc}\p{Default_Ignorable_Code_Point}]/gu;
// These are not drawn letter by letter from the left, so their order cannot be read off a page.
const INTRICATE =
  /[\p{M}\p{Emoji_Presentation}]|[^\p{sc=Latn}\p{sc=Grek}\p{sc=Cyrl}\p{sc=Hani}\p{sc=Hira}\p{sc=Kana}\p{sc=Hang}\p{sc=Zyyy}]/u;

const essence = (text) => text.replace(INKLESS, "").normalize("NFC");

/** Controls, and the marks that would show "12" as "21", are printed as their codes. */
export function asPrinted(text) {
  const code = (each) => each.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return text.replace(
    /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (each) => `[U+${code(each)}]`,
  );
}

/**
 * `first` and `anywhere` are the phrases that must be there. With a `template`, nothing more may
 * be but its words. Release 1.0.0 is not held to that, nor to punctuation.
 */
export async function holdPages(pdf, { first, anywhere, watermark, template }) {
  const text = new PageText(await piecesOf(pdf), Boolean(template));
  for (const phrase of first) {
    insist(text.shows(phrase, 0), `The first page does not say “${phrase}”, as the evidence does.`);
  }
  for (const phrase of anywhere) insist(text.shows(phrase), `The pages leave out “${phrase}”`);
  pdf.pages.forEach((_, page, pages) => {
    insist(
      !watermark || text.shows("SIMULATED", page),
      "The readings are simulated, but a page lacks the watermark.",
    );
    const number = `Page ${page + 1} of ${pages.length}`;
    insist(!template || text.shows(number, page), `${number} is not numbered so.`);
  });
  const stray =
    template && text.unaccounted(new Set(CONSTANTS.wording[template].toLowerCase().split(" ")));
  insist(
    !stray,
    `Page ${stray?.page + 1} says “${stray?.text.trim()}”, and the evidence does not.`,
  );
}

/** The pages' characters in one string, without spaces, since lines break anywhere. */
class PageText {
  constructor(pieces, exact) {
    this.counted = exact ? essence : (text) => essence(text).replace(/[^\p{L}\p{M}\p{Nd}.]/gu, "");
    this.words = pieces.flatMap((piece) =>
      piece.text.split(/\s+/).map((word) => [piece, this.counted(word)]),
    );
    this.whole = this.words.map(([, word]) => word).join("");
    this.pages = this.words.flatMap(([piece, word]) => Array(word.length).fill(piece.page));
    this.shown = new Uint8Array(this.whole.length);
  }

  shows(phrase, page) {
    const printed = asPrinted(phrase);
    if (!INTRICATE.test(essence(printed))) return this.finds(this.counted(printed), page);
    const plain = printed.normalize("NFC").split(new RegExp(INTRICATE, "gu")).join(" ");
    return (plain.match(LETTERING) ?? []).every((word) => this.finds(this.counted(word), page));
  }

  finds(wanted, page) {
    let found = !wanted;
    for (
      let at = this.whole.indexOf(wanted);
      wanted && at >= 0;
      at = this.whole.indexOf(wanted, at + 1)
    ) {
      this.shown.fill(1, at, at + wanted.length);
      found ||= page === undefined || this.pages[at] === page;
    }
    return found;
  }

  /** The first piece with a word that no phrase has shown. A figure is never part of the wording. */
  unaccounted(wording) {
    let start = 0;
    for (const [piece, spaced] of this.words) {
      const isExempt = piece.inPicture || /^\d{1,3}\.$/.test(piece.text) || INTRICATE.test(spaced);
      for (const { 0: word, index } of isExempt ? [] : spaced.matchAll(LETTERING)) {
        const isShown = this.shown
          .subarray(start + index, start + index + word.length)
          .every(Boolean);
        if (!isShown && !wording.has(word.toLowerCase())) return piece;
      }
      start += spaced.length;
    }
    return null;
  }
}

/** The text in the order of the document's structure, in which a cell is whole and footers are last. */
async function piecesOf(pdf) {
  const { pages } = pdf;
  const order = new Map();
  (function walk(node, page, inPicture) {
    if (typeof node === "number")
      order.set(`${pages.indexOf(page)} ${node}`, { place: order.size, inPicture });
    else if (Array.isArray(node)) node.forEach((each) => walk(each, page, inPicture));
    else walk(node.MCID ?? node.K ?? [], node.Pg ?? page, inPicture || node.S === "Figure");
  })(pdf.root.StructTreeRoot, null, false);
  const drawn = await Promise.all(pages.map((page, number) => drawnOn(pdf, page, number)));
  return drawn
    .flat()
    .map((piece) => ({ place: order.size, ...order.get(`${piece.page} ${piece.mark}`), ...piece }))
    .sort((a, b) => a.place - b.place);
}

async function drawnOn(pdf, page, number) {
  const fonts = new Map();
  for (const [name, font] of Object.entries(page.Resources.Font))
    fonts.set(name, await fontOf(pdf, font));
  const [pieces, spans] = [[], [{}]];
  let read;
  for (const [operator, operands] of operationsIn(await pdf.contentOf(page.Contents))) {
    const { MCID: mark, ActualText: meant } = spans.at(-1);
    if (operator === "BMC" || operator === "BDC") spans.push({ ...spans.at(-1), ...operands[1] });
    else if (operator === "EMC") spans.pop();
    else if (operator === "BT") pieces.push({ page: number, mark, text: "" });
    else if (operator === "Tf") read = fonts.get(operands[0]);
    else if (["Tj", "TJ", "'", '"'].includes(operator)) {
      const glyphs = [operands.at(-1)]
        .flat()
        .filter((each) => typeof each === "string")
        .join("");
      pieces.at(-1).text += meant?.startsWith("\xfe\xff")
        ? asUtf16(meant)
        : (meant ?? read(glyphs));
    }
  }
  return pieces;
}

/** What reads its glyphs as text. */
async function fontOf(pdf, font) {
  const mapping = (await pdf.contentOf(font.ToUnicode)).split("endcodespacerange")[1];
  const pairs = mapping.matchAll(/<([\dA-F]+)> <([\dA-F]+)>/g);
  const texts = new Map(
    Array.from(pairs, ([, code, text]) => [fromHex(code), asUtf16(fromHex(text))]),
  );
  const glyph = font.Subtype === "Type3" ? /[^]/g : /[^]{2}/g;
  return (glyphs) => glyphs.replace(glyph, (code) => texts.get(code) ?? "\ufffd");
}
