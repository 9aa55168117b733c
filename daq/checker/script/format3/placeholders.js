// Fill the placeholders in a presentation's texts with values from the document's content.
//
// A placeholder is a path in braces, with an optional format: {total.tonnes_air:0.001}. A literal
// brace is doubled. No format depends on a language, and a released format never changes.

import { isObject } from "../collections.js";
import { decimal } from "../decimal.js";
import { UnknownFeature, ensure } from "../errors.js";
import { capitalised, formatNumber, inGroupsOfEight } from "../text.js";

const PLACEHOLDER = /\{\{|\}\}|\{([^{}:]+)(?::([^{}]+))?\}/g;
const NUMBER_FORMAT = /^(\+|abs)?(1|0\.0*1)(-)?$/;
const TEXT_FORMATS = {
  "": (text) => text,
  upper: (text) => text.replaceAll("-", " ").toUpperCase(),
  capital: capitalised,
  date: (text) => timestampParts(text)[1],
  time: (text) => timestampParts(text)[2],
  eights: inGroupsOfEight,
  grouped: (number) => formatNumber(number, number),
  thousandfold,
  temperature: (text) => text.replace(/.$/su, " °$&"),
  unit: (unit) => unit.replaceAll("3", "³"),
};

/** Move the decimal point three places to the right, as from g/mL to kg/m³. */
export function thousandfold(text) {
  const parts = /^(\d{1,9})\.(\d{3})(\d{0,12})$/.exec(text);
  ensure(parts, `In the PDF's attached data, ${text} is not a number with three or more decimals.`);
  return Number(parts[1] + parts[2]) + (parts[3] && `.${parts[3]}`);
}

/** Split a time. Any other text is rejected, because these formats could otherwise hide a value. */
function timestampParts(text) {
  const parts = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)/.exec(text);
  ensure(parts, `In the PDF's attached data, ${text} is not a date and time.`);
  return parts;
}

const childrenOf = (value) =>
  new Map(isObject(value) || Array.isArray(value) ? Object.entries(value) : []);

/** Return the path and the value of everything that matches a path. `*` matches any key. */
export function valuesAt(content, pattern, parent = "") {
  const [[key, ...rest], children] = [pattern.split("."), childrenOf(content)];
  return (key === "*" ? [...children.keys()] : [key])
    .filter((name) => children.get(name) != null)
    .flatMap((name) =>
      rest.length
        ? valuesAt(children.get(name), rest.join("."), `${parent}${name}.`)
        : [[parent + name, children.get(name)]],
    );
}

/** Return the paths of a text's placeholders. */
export const pathsIn = (template) =>
  [...template.matchAll(PLACEHOLDER)].flatMap(([, path]) => path ?? []);

/** Return a text with its placeholders filled. Throws if a value is missing. */
export function fill(template, content) {
  return template.replace(PLACEHOLDER, (placeholder, path, format = "") => {
    if (path === undefined) return placeholder[0];
    const value = path.split(".").reduce((parent, key) => childrenOf(parent).get(key), content);
    ensure(
      ["string", "number"].includes(typeof value),
      `In the PDF's attached data, the presentation shows ${path}, which the document does not state.`,
    );
    return formatted(value, format);
  });
}

function formatted(value, format) {
  const isText = typeof value === "string";
  if (isText && Object.hasOwn(TEXT_FORMATS, format)) return TEXT_FORMATS[format](value);
  if (!isText && format === "significant")
    return value ? String(decimal(value).significant(2)) : "0";
  const parts = !isText && NUMBER_FORMAT.exec(format);
  if (!parts) throw new UnknownFeature(`the format ${JSON.stringify(format)}`);
  const [, sign, step, trimsZeros] = parts;
  const text = formatNumber(
    sign === "abs" ? Math.abs(value) : value,
    step,
    sign === "+" ? "+" : "",
  );
  return trimsZeros ? text.replace(/(\.\d{4}\d*?)0+$/, "$1") : text;
}
