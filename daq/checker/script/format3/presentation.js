// Check that a presentation shows every required value, and list the texts that it gives.

import { ensure } from "../errors.js";
import { printable } from "../text.js";
import { fill, pathsIn, valuesAt } from "./placeholders.js";

/** Return the blocks and the blocks inside them, in reading order. */
export const allBlocks = (blocks) => blocks.flatMap((block) => [block, ...allBlocks(block.blocks)]);

/** Return the templates of the printed texts in reading order, without the footer. */
export const templatesOf = ({ presentation }) =>
  allBlocks(presentation.blocks).flatMap((block) => [block.header, ...block.rows].flat());

/** Return a text exactly as the document prints it. */
export const printedText = (template, content) => printable(fill(template, content));

/** Throw at the first required value or finding that no block shows. */
export function checkPresentation(evidence, requiredPaths) {
  const { content, findings, presentation } = evidence;
  const shown = new Set(templatesOf(evidence).flatMap(pathsIn));
  for (const [path, value] of requiredPaths.flatMap((pattern) => valuesAt(content, pattern)))
    ensure(shown.has(path), `The document does not print ${path}: “${value}”`);
  for (const { code, text, justification } of findings)
    ensure(
      shown.has(text) && shown.has(justification || text),
      `The finding '${code}' is in the PDF's attached data, but is not printed on the document.`,
    );
  ensure(
    !content.simulated || /[\p{L}\p{N}]/u.test(printedText(presentation.watermark ?? "", content)),
    "The readings are simulated, but the document has no watermark that says so.",
  );
}
