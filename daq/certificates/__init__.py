"""Certificates that carry their own evidence. docs/certificates.md describes them.

pyHanko is slow to import, so it is not imported here, and `register` does without it.
"""

import warnings

# pyHanko imports DSA, which we never use, and users can do nothing about the warning.
warnings.filterwarnings("ignore", "DSA is deprecated")
