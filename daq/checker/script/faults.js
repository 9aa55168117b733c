// Why a file is not verified. Any other error also fails it, as damaged.

export class Fault extends Error {}

export function unknown(what) {
  return new Fault(
    `This checker does not know ${what}. Ask the laboratory for its latest checker.`,
  );
}

export function insist(condition, problem) {
  if (!condition) throw new Fault(problem);
}

/** The entry of a table, and never one that all objects inherit. */
export function known(table, name, what) {
  if (!Object.hasOwn(table, name)) throw unknown(`the ${what} ${JSON.stringify(name)}`);
  return table[name];
}

export function only(items, what) {
  insist(items.length === 1, `The evidence has ${items.length} of ${what}, and must have one.`);
  return items[0];
}
