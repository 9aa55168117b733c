"""Validate a test client's requests and responses against the OpenAPI description."""

import json
import re

from jsonschema import Draft202012Validator


def route_of(described, method, path):
    paths = described["paths"]
    matching = [
        template
        for template in paths
        if method.lower() in paths[template] and re.fullmatch(re.sub("{.*?}", ".*", template), path)
    ]
    return paths[max(matching, key=lambda template: template.count("/"))][method.lower()]


def validator(described, message, kind="application/json"):
    schema = message["content"][kind]["schema"]
    return Draft202012Validator(schema | {"components": described["components"]})


def validate_responses(client):
    """Make a client validate each successful request and its response against the schema."""
    described = client.get("/openapi.json").json()

    def check(response):
        request = response.request
        route = route_of(described, request.method, request.url.path)
        message = route["responses"][str(response.status_code)]
        if not response.is_success:
            return
        if request.headers.get("content-type") == "application/json":
            validator(described, route["requestBody"]).validate(json.loads(request.content))
        kind = response.headers["content-type"].partition(";")[0]
        response_validator = validator(described, message, kind)
        if kind == "application/json":
            response_validator.validate(json.loads(response.read()))

    client.event_hooks["response"].append(check)
    return client
