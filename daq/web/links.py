"""The addresses of pages. A name that a person chose goes in the query, where any text is safe."""

from urllib.parse import urlencode


def to(path: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def run(name: str) -> str:
    return f"/runs/{name}"


def sample(name: str) -> str:
    return to("/sample", name=name)


def item(name: str) -> str:
    return to("/equipment/item", name=name)


def review(sample: str) -> str:
    return to("/review", name=sample)


def certificate(number: str) -> str:
    return f"/certificates/{number}"


def trace(name: str) -> str:
    return to("/trace", name=name)


def trend(tank: str | None = None, product: str | None = None) -> str:
    return to("/trend", tank=tank, product=product)
