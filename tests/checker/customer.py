"""Use the checker as a customer does: from a disk, with no network."""

from pathlib import Path
from zipfile import ZipFile

from daq.checker.page import build_checker
from daq.documents import keys
from daq.lab.folder import Lab

DATA = Path(__file__).parents[1] / "data"
RELEASED = DATA / "papers-1.1.0.zip"


def released_documents():
    with ZipFile(RELEASED) as zipped:
        return {name[:-4]: zipped.read(name) for name in zipped.namelist() if name.endswith(".pdf")}


def lab_with_release_key(folder):
    """Create an empty laboratory with the key that signed the released documents."""
    with ZipFile(RELEASED) as zipped:
        zipped.extract("keys/signing-key.pem", folder)
    return Lab.create(folder, "forger")


def trusted_keys(lab):
    return keys.signing_key(lab).chain


class Customer:
    def __init__(self, browser, path):
        self.errors, self.page = [], browser.new_context(offline=True).new_page()
        self.page.on("pageerror", lambda error: self.errors.append(error.message))
        self.page.on("console", lambda message: self.errors.append(message.text))
        self.page.on(
            "dialog", lambda dialog: self.errors.append(dialog.message) or dialog.dismiss()
        )
        self.page.goto(path.as_uri())
        self.page.on("request", lambda request: self.errors.append(request.url))

    @classmethod
    def of(cls, browser, lab):
        (lab.folder / "checker.html").write_bytes(build_checker(lab).html)
        return cls(browser, lab.folder / "checker.html")

    def verdict(self, pdf, name="document.pdf"):
        file = {"name": name, "mimeType": "application/pdf", "buffer": pdf}
        self.page.set_input_files("input[type=file]", file)
        return self.page.locator("[data-verdict]").get_attribute("data-verdict")

    def accepts(self, pdf):
        return {"verified": True, "failed": False}[self.verdict(pdf)]

    @property
    def text(self):
        return " ".join(self.page.inner_text("main").split())
