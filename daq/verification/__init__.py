"""Verify a signed document without a laboratory database. `document.verify_document` starts here.

pyHanko is slow to import, so this file imports nothing from the package.
"""

import warnings

# pyHanko imports DSA, which pycnolab never uses, and users can do nothing about the warning.
warnings.filterwarnings("ignore", "DSA is deprecated")
