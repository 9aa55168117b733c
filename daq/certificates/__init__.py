"""Certificates that carry their own evidence. docs/certificates.md describes them.

    drafts.preview                      what would be issued, and what blocks it
    issuing.issue, amend, withdraw
    register.find, listed, view, pdf_of
    checking.check_pdf                  one certificate, with no lab
    witness                             the chain, held against what was issued
    calibration_record.calibration_pdf
    keys.public_pem

pyHanko is slow to import, so it is not imported here, and `register` does without it.
"""

import warnings

# pyHanko imports DSA, which we never use, and users can do nothing about the warning.
warnings.filterwarnings("ignore", "DSA is deprecated")
