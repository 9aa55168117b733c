// Compare a legacy document's pages with the phrases that its evidence requires.

import { ensure } from "../errors.js";
import { textPieces } from "../pdf-text.js";
import { printable, visibleText } from "../text.js";
import { TEMPLATE_WORDS } from "./template-words.js";

const LETTERING = /[\p{L}\p{M}\p{Nd}]+/gu;
// These are not drawn letter by letter from the left, so a page does not give their order.
const COMPLEX_SCRIPT =
  /[\p{M}\p{Emoji_Presentation}]|[^\p{sc=Latn}\p{sc=Grek}\p{sc=Cyrl}\p{sc=Hani}\p{sc=Hira}\p{sc=Kana}\p{sc=Hang}\p{sc=Zyyy}]/u;

/**
 * Throw if a phrase is missing. With a `template`, the pages may add only that template's words.
 * Release 1.0.0 has no template, and its punctuation is not compared.
 */
export async function checkPages(pdf, { firstPage, anywhere, watermark, template }) {
  const text = new PageText(await textPieces(pdf), Boolean(template));
  for (const phrase of firstPage) {
    ensure(text.shows(phrase, 0), `The first page does not say “${phrase}”, as the PDF's attached data does.`);
  }
  for (const phrase of anywhere) ensure(text.shows(phrase), `The pages leave out “${phrase}”`);
  pdf.pages.forEach((_, page, pages) => {
    ensure(
      !watermark || text.shows("SIMULATED", page),
      "The readings are simulated, but a page lacks the watermark.",
    );
    const number = `Page ${page + 1} of ${pages.length}`;
    ensure(!template || text.shows(number, page), `${number} lacks its page number.`);
  });
  const added = template && text.firstAddedPiece(new Set(TEMPLATE_WORDS[template].split(/\s+/)));
  ensure(
    !added,
    `Page ${added?.page + 1} says “${added?.text.trim()}”, but this text is not in the PDF's attached data.`,
  );
}

/** The pages' characters in one string, without spaces, because lines break anywhere. */
class PageText {
  constructor(pieces, isExact) {
    this.normalise = isExact
      ? visibleText
      : (text) => visibleText(text).replace(/[^\p{L}\p{M}\p{Nd}.]/gu, "");
    this.words = pieces.flatMap((piece) =>
      piece.text.split(/\s+/).map((word) => [piece, this.normalise(word)]),
    );
    this.whole = this.words.map(([, word]) => word).join("");
    this.pages = this.words.flatMap(([piece, word]) => Array(word.length).fill(piece.page));
    this.isMatched = new Uint8Array(this.whole.length);
  }

  shows(phrase, page) {
    const printed = printable(phrase);
    if (!COMPLEX_SCRIPT.test(visibleText(printed)))
      return this.#match(this.normalise(printed), page);
    const simple = printed.normalize("NFC").split(new RegExp(COMPLEX_SCRIPT, "gu")).join(" ");
    return (simple.match(LETTERING) ?? []).every((word) => this.#match(this.normalise(word), page));
  }

  #match(wanted, page) {
    let isFound = !wanted;
    for (
      let start = this.whole.indexOf(wanted);
      wanted && start >= 0;
      start = this.whole.indexOf(wanted, start + 1)
    ) {
      this.isMatched.fill(1, start, start + wanted.length);
      isFound ||= page === undefined || this.pages[start] === page;
    }
    return isFound;
  }

  /** Return the first piece with a word that is in no phrase and not in the template. */
  firstAddedPiece(templateWords) {
    let start = 0;
    for (const [piece, text] of this.words) {
      const isExempt =
        piece.inPicture || /^\d{1,3}\.$/.test(piece.text) || COMPLEX_SCRIPT.test(text);
      for (const { 0: word, index } of isExempt ? [] : text.matchAll(LETTERING)) {
        const isMatched = this.isMatched
          .subarray(start + index, start + index + word.length)
          .every(Boolean);
        if (!isMatched && !templateWords.has(word.toLowerCase())) return piece;
      }
      start += text.length;
    }
    return null;
  }
}
