"""The API's description, as a judge of what a client sends and gets."""

import json
import re

from jsonschema import Draft202012Validator


def route_of(described, method, path):
    paths = described["paths"]
    fitting = [
        each
        for each in paths
        if method.lower() in paths[each] and re.fullmatch(re.sub("{.*?}", ".*", each), path)
    ]
    return paths[max(fitting, key=lambda each: each.count("/"))][method.lower()]


def validator(described, message, kind="application/json"):
    schema = message["content"][kind]["schema"]
    return Draft202012Validator(schema | {"components": described["components"]})


def checking_answers(client):
    """From now on, whatever succeeds must fit the description: the request, and its answer."""
    described = client.get("/openapi.json").json()

    def check(answer):
        asked = answer.request
        route = route_of(described, asked.method, asked.url.path)
        message = route["responses"][str(answer.status_code)]
        if not answer.is_success:
            return
        if asked.headers.get("content-type") == "application/json":
            validator(described, route["requestBody"]).validate(json.loads(asked.content))
        kind = answer.headers["content-type"].partition(";")[0]
        fits = validator(described, message, kind)
        if kind == "application/json":
            fits.validate(json.loads(answer.read()))

    client.event_hooks["response"].append(check)
    return client
