"""Documents still verify after all wording and all default uncertainties have been changed."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

from daq.verification.pdf_text import open_pdf
from tests.checker.customer import DATA, Customer
from tests.checker.forging import evidence_in, verifies

SOURCE = Path(__file__).parents[2]
SENTENCE = re.compile(r"[A-Z][a-z]+,? [a-z]+|[a-z]+ [a-z]+ [a-z]+")
# Not wording: SQL, regular expressions, markup, TOML and the exchanges of simulated instruments.
CODE = re.compile(r"[\\<>|\r]|\S=|SELECT |CREATE |\(\?")
SCRIPT = """
import sys
from pathlib import Path
import daq
from daq.cli.main import main
from daq.verification.document import verify_document

assert Path(daq.__file__).is_relative_to(Path.cwd()), daq.__file__
for path in sorted(Path("signed").iterdir()):
    assert not (problems := verify_document(path.read_bytes()).problems), (path, problems)
for command in (["restore", sys.argv[1]], ["import", sys.argv[2]]):
    assert main([*command, "--lab", command[0]]) == 0
assert main(["certificate", "issue", "TK-402", "--lab", "import"]) == 0
for lab in ("restore", "import"):
    assert main(["certificate", "checker", "--output", f"{lab}.html", "--lab", lab]) == 0
"""


def reword(text):
    return text if CODE.search(text) else SENTENCE.sub(r"\g<0> reworded", text, count=1)


def reword_python(path):
    tree = ast.parse(path.read_text("utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = reword(node.value)
        elif isinstance(node, ast.Constant) and isinstance(node.value, float):
            node.value *= 1.5 if path.parts[-2:] == ("uncertainty", "defaults.py") else 1
    path.write_text(ast.unparse(tree), "utf-8")


def reword_script(path):
    literal = re.compile(r'"([^"\n]*)"|`([^`\n]*)`')

    def replace(match):
        return match[0][0] + reword(match[0][1:-1]) + match[0][0]

    path.write_text(literal.sub(replace, path.read_text("utf-8")), "utf-8")


def make_reworded_copy(target):
    ignored = shutil.ignore_patterns("__pycache__")
    for package in ("daq", "db", "drivers", "config"):
        shutil.copytree(SOURCE / package, target / package, ignore=ignored)
    for path in (target / "daq").rglob("*"):
        if "legacy" in path.relative_to(target).parts:
            continue
        if path.suffix == ".py":
            reword_python(path)
        elif path.suffix == ".js" and "checker" in path.relative_to(target).parts:
            reword_script(path)
        elif path.suffix == ".typ":  # the template has no wording, so its appearance is changed
            path.write_text(path.read_text("utf-8").replace("10pt", "9.5pt"), "utf-8")


def test_documents_verify_after_rewording(browser, documents, new_documents, tmp_path):
    make_reworded_copy(tmp_path)
    backup = DATA / "certificates-evidence-1.zip"
    with ZipFile(backup) as zipped:
        first_release = [zipped.read(name) for name in zipped.namelist() if name.endswith(".pdf")]
    later = [*documents.values(), *new_documents.values()]
    assert (len(first_release), len(later)) == (5, 24)
    (tmp_path / "signed").mkdir()
    for number, pdf in enumerate([*first_release, *later]):
        (tmp_path / "signed" / f"{number}.pdf").write_bytes(pdf)
    with ZipFile(DATA / "papers-1.1.0.zip") as zipped:
        zipped.extract("keys/signing-key.pem", tmp_path / "import")

    command = [sys.executable, "-c", SCRIPT, backup, DATA / "bench-sheet.csv"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"}
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=False
    )
    assert result.returncode == 0, result.stderr

    # The copy really differs, and this build verifies what the copy signs.
    reworded = (tmp_path / "import" / "certificates" / "C-000001.pdf").read_bytes()
    assert "reworded" in open_pdf(reworded).pages[0].extract_text()
    changed, original = (
        evidence_in(pdf)["calculation"]["inputs"]["assumptions"]
        for pdf in (reworded, new_documents["sheet"])
    )
    assert all(changed[key] != value for key, value in original.items())
    assert verifies(reworded)

    for lab, pdfs in (("restore", first_release), ("import", [*later, reworded])):
        customer = Customer(browser, tmp_path / f"{lab}.html")
        for pdf in pdfs:
            assert customer.accepts(pdf), customer.text
        assert "reworded" in customer.text
        assert customer.errors == []
        customer.page.context.close()
