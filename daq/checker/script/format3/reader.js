// Read and check a document of format 3.

import { checkValues, documentMethod } from "./calculations.js";
import { checkPages } from "./pages.js";
import { checkPresentation } from "./presentation.js";
import { parseEvidence } from "./schema.js";

/** Return the reader that `verify.js` describes. */
export function readFormat3(json) {
  const evidence = parseEvidence(json);
  return {
    type: evidence.type,
    content: evidence.content,
    embedded: json.documents ?? {},
    assumptions: evidence.calculation.inputs.assumptions,
    checkEvidence(embedded) {
      const runs = checkValues(evidence, embedded);
      checkPresentation(evidence, documentMethod(evidence).requiredPaths);
      return runs;
    },
    checkPages: (pdf) => checkPages(pdf, evidence),
  };
}
