// Group and filter lists.

/** Return the items without repetitions, in their original order. */
export const distinct = (items, keyOf = JSON.stringify) => [
  ...new Map(items.map((item) => [keyOf(item), item])).values(),
];

/** Return a Map from each key to the items that have that key. */
export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** Return an object with the same keys and converted values. */
export const mapValues = (object, convert) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value, key)]));

/** Return whether a value is a JSON object, and not a list or an instance of a class. */
export const isObject = (value) =>
  value != null && Object.getPrototypeOf(value) === Object.prototype;
