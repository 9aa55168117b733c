// The page's parts. Whatever comes from a file goes in as text, and never as markup.

import { asPrinted } from "./pages.js";

/** `name` is a tag, and after a point its class. What is false or absent is left out. */
export function element(name, ...children) {
  const [tag, className] = name.split(".");
  const made = Object.assign(document.createElement(tag), className && { className });
  const present = children.flat(Infinity).filter((each) => each || each === 0);
  made.append(...present.map((each) => (each instanceof Node ? each : asPrinted(String(each)))));
  return made;
}

/** Pairs of a label and a value. */
export function entries(...pairs) {
  const stated = pairs.filter(([, value]) => value);
  return element(
    "dl",
    stated.map(([label, value]) => [element("dt", label), element("dd", value)]),
  );
}

export function table(header, rows, figuresFrom = Infinity) {
  const row = (tag, cells) =>
    element(
      "tr",
      cells.map((cell, at) => element(at < figuresFrom ? tag : `${tag}.figure`, cell)),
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
export const titled = (title, texts = []) =>
  texts.length > 0 && [element("h3", title), bullets(texts)];
export const folded = (summary, ...children) =>
  element("details", element("summary", summary), children);
