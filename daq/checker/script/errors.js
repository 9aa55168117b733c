// Report why a file is not verified. Any other error also makes the file fail.

export class VerificationError extends Error {}

/** The document uses something that a later release added. */
export class UnknownFeature extends VerificationError {
  constructor(feature) {
    super(
      `This checker does not know ${feature}. The checker is older than the document. ` +
        "Ask the laboratory for its latest checker.",
    );
  }
}

/** The file starts with an intact signed document, `original`, but has more bytes after it. */
export class AddedAfterSigning extends VerificationError {
  constructor(original) {
    super(
      "Something was added after signing, such as a second signature or validation data. " +
        "An addition can change what the document shows, so this file is not verified.",
    );
    this.original = original;
  }
}

/** Throw a VerificationError unless the condition is true. */
export function ensure(condition, problem) {
  if (!condition) throw new VerificationError(problem);
}

/** Return a table's own entry, never an inherited property, or throw UnknownFeature. */
export function lookUp(table, name, kind) {
  if (!Object.hasOwn(table, name)) throw new UnknownFeature(`the ${kind} ${JSON.stringify(name)}`);
  return table[name];
}

/** Return an input that a calculation needs, or throw if the input is absent. */
export function required(value, name) {
  ensure(value != null, `The calculation needs the ${name}, which the PDF's attached data lacks.`);
  return value;
}
