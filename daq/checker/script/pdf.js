// Parse the part of PDF (ISO 32000) that signed documents use. Names and strings both become bytes.

import { fromHex, inflate } from "./bytes.js";
import { ensure } from "./errors.js";

const TOKEN =
  /(?:[\0\t\n\f\r ]|%[^\r\n]*[\r\n])*(<<|>>|[[\](]|<[\dA-Fa-f\s]*>|\/?[^\0\t\n\f\r ()<>[\]{}/%]+|$)/y;
const REFERENCE = /\s+\d+\s+R\b/y;
const ESCAPES = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f", "\n": "" };
const STREAM = Symbol("where a stream's bytes begin");

class Keyword {
  constructor(word) {
    this.word = word;
  }
}

class Reference {
  constructor(number) {
    this.number = number;
  }
}

class Reader {
  /** `resolve` returns the object that has a given number. */
  constructor(bytes, at, resolve) {
    Object.assign(this, { bytes, at, resolve });
  }

  take(pattern) {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.bytes);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** Return the next value, or undefined at the end. */
  next() {
    const token = this.take(TOKEN)[1];
    if (token === "") return undefined;
    if (token === "(") return this.string();
    if (token === "[") return this.withEntries([], this.until("]").entries());
    if (token === "<<") {
      const items = this.until(">>");
      return this.withEntries(
        Object.create(null),
        items.flatMap((key, at) => (at % 2 ? [] : [[key, items[at + 1]]])),
      );
    }
    if (token[0] === "<") return fromHex(token.slice(1, -1).replace(/\s/g, ""));
    if (token[0] === "/") return token.slice(1);
    if (!/^[-+.\d]+$/.test(token)) return new Keyword(token);
    return this.take(REFERENCE) ? new Reference(Number(token)) : Number(token);
  }

  until(word) {
    const items = [];
    for (let item = this.next(); item.word !== word; item = this.next()) items.push(item);
    return items;
  }

  /** Add entries to a container. A reference is resolved only when it is read. */
  withEntries(container, entries) {
    for (const [key, value] of entries) {
      const get = () => (value instanceof Reference ? this.resolve(value.number) : value);
      Object.defineProperty(container, key, { get, enumerable: true });
    }
    return container;
  }

  string() {
    let [text, depth] = ["", 1];
    for (;;) {
      const [part, octal, escaped] = this.take(/\\([0-7]{1,3})|\\(.)|[()]|[^\\()]+/sy);
      depth += (part === "(") - (part === ")");
      if (!depth) return text;
      text += octal
        ? String.fromCharCode(parseInt(octal, 8))
        : (ESCAPES[escaped] ?? escaped ?? part);
    }
  }
}

export class Pdf {
  #offsets = new Map();
  #objects = new Map();

  constructor(bytes) {
    this.bytes = bytes;
    let at = Number(/^startxref\s+(\d+)/.exec(bytes.slice(bytes.lastIndexOf("startxref")))[1]);
    const trailers = [];
    while (at !== undefined) {
      trailers.push(this.#readCrossReferences(at));
      if (trailers.at(-1).Prev >= at)
        throw new RangeError("the cross-reference tables form a loop");
      at = trailers.at(-1).Prev;
    }
    this.root = trailers[0].Root;
  }

  #reader(at) {
    return new Reader(this.bytes, at, (number) => this.#object(number));
  }

  /** Read one cross-reference table. The latest table is read first, and takes precedence. */
  #readCrossReferences(at) {
    const reader = this.#reader(at);
    const [, ...items] = reader.until("trailer");
    for (let item = 0; item < items.length;) {
      const [first, count] = [items[item++], items[item++]];
      for (let number = first; number < first + count; number++, item += 3) {
        const offset = items[item + 2].word === "n" ? items[item] : null;
        if (!this.#offsets.has(number)) this.#offsets.set(number, offset);
      }
    }
    return reader.next();
  }

  #object(number) {
    if (!this.#objects.has(number)) {
      const reader = this.#reader(this.#offsets.get(number));
      if (reader.until("obj")[0] !== number) throw new RangeError(`object ${number} is missing`);
      const object = reader.next();
      if (reader.take(/\s*stream\r?\n/y)) object[STREAM] = reader.at;
      this.#objects.set(number, object);
    }
    return this.#objects.get(number);
  }

  async contentOf(stream) {
    const bytes = this.bytes.slice(stream[STREAM], stream[STREAM] + stream.Length);
    ensure(
      [undefined, "FlateDecode"].includes(stream.Filter),
      "The file uses a compression that this checker does not know.",
    );
    return stream.Filter ? inflate(bytes) : bytes;
  }

  /** The attached files, as pairs of a name and a stream. */
  get attachments() {
    const names = this.root.Names?.EmbeddedFiles?.Names ?? [];
    return names.flatMap((name, at) => (at % 2 ? [] : [[name, names[at + 1].EF.F]]));
  }

  get pages() {
    const pagesUnder = (node) => (node.Kids ? node.Kids.flatMap(pagesUnder) : [node]);
    return pagesUnder(this.root.Pages);
  }
}

/** Yield each operator of a page's content with its operands. */
export function* operationsIn(content) {
  const reader = new Reader(content, 0);
  let operands = [];
  for (let item = reader.next(); item !== undefined; item = reader.next()) {
    if (item instanceof Keyword) {
      yield [item.word, operands];
      operands = [];
    } else operands.push(item);
  }
}
