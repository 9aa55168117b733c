"""The addresses of pages. A name that a user chose goes in the query, where any text is safe."""

from urllib.parse import urlencode


def to(path: str, /, **query: object) -> str:
    """Return a path with a query string. Empty parameters are omitted."""
    parameters = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(parameters)}" if parameters else path


def run(name: str) -> str:
    """Return the address of a run's page."""
    return f"/runs/{name}"


def run_corrections(name: str) -> str:
    """Return the address of the forms that correct or change a run."""
    return f"{run(name)}?correct=yes#corrections"


def stored_file(file_id: int) -> str:
    """Return the address from which a stored file is downloaded."""
    return to("/file", id=file_id)


def finding_help(code: str) -> str:
    """Return the address of the manual's section about a finding."""
    return f"/help/findings#{code}"


def sample(name: str) -> str:
    """Return the address of a sample's page."""
    return to("/sample", name=name)


def sample_set(name: str) -> str:
    """Return the address of a sample set's page."""
    return to("/sample-set", name=name)


def item(name: str) -> str:
    """Return the address of an equipment item's page."""
    return to("/equipment/item", name=name)


def tank(name: str, vessel: str | None = None, entry: int | None = None) -> str:
    """Return the address of a tank's page, which shows its current entry by default."""
    return to("/tanks/tank", name=name, vessel=vessel, shown=entry)


def review(sample: str) -> str:
    """Return the address of a sample's review page."""
    return to("/review", name=sample)


def certificate(number: str) -> str:
    """Return the address of a test certificate's page."""
    return f"/certificates/{number}"


def trace(name: str) -> str:
    """Return the address of the page that lists the records that a result depends on."""
    return to("/trace", name=name)


def trend(tank: str | None = None, product: str | None = None) -> str:
    """Return the address of the density trend of a tank or a product."""
    return to("/trend", tank=tank, product=product)
