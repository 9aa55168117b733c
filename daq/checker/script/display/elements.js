// Build the page's elements. Everything from a file is inserted as text, never as markup.

import { printable } from "../text.js";

/** Return an element. `name` is a tag with an optional ".class". False or absent children are omitted. */
export function element(name, ...children) {
  const [tag, className] = name.split(".");
  const created = Object.assign(document.createElement(tag), className && { className });
  const present = children.flat(Infinity).filter((child) => child || child === 0);
  created.append(
    ...present.map((child) => (child instanceof Node ? child : printable(String(child)))),
  );
  return created;
}

/** Return a list of labels and values, without the pairs that have no value. */
export function entries(...pairs) {
  const present = pairs.filter(([, value]) => value);
  return element(
    "dl",
    present.map(([label, value]) => [element("dt", label), element("dd", value)]),
  );
}

/** Return a table, or false if it has no rows. Columns from `firstFigure` on are aligned right. */
export function table(header, rows, firstFigure = Infinity) {
  const row = (tag, cells) =>
    element(
      "tr",
      cells.map((cell, index) => element(index < firstFigure ? tag : `${tag}.figure`, cell)),
    );
  const whole = element(
    "table",
    element("thead", row("th", header)),
    element(
      "tbody",
      rows.map((cells) => row("td", cells)),
    ),
  );
  return rows.length > 0 && Object.assign(element("div.wide", whole), { tabIndex: 0 });
}

export const bullets = (texts) =>
  element(
    "ul",
    texts.filter(Boolean).map((text) => element("li", text)),
  );
export const titledList = (title, texts) =>
  texts.length > 0 && [element("h3", title), bullets(texts)];
export const collapsed = (summary, ...children) =>
  element("details", element("summary", summary), children);
export const dateAndTime = (timestamp) =>
  `${timestamp.slice(0, 10)}, ${timestamp.slice(11, 19)} UTC`;
