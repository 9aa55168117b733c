"""Check that a request that matches the schema is never rejected for its structure."""

import schemathesis

# These accept Unix times, but a schema cannot require that they are at midnight.
LENIENT_DAYS = {"sampled_on", "received_on", "since", "until"}


@schemathesis.check
def what_fits_the_schema_reaches_the_lab(context, response, case):
    if response.status_code == 400 and case.meta and case.meta.generation.mode.is_positive:
        mistakes = {detail.get("field") for detail in response.json()["error"]["details"]}
        # Schemathesis fills forms from earlier responses, even with a null that is not allowed.
        is_form = case.media_type == "multipart/form-data"
        nulls = [key for key, value in case.body.items() if value is None] if is_form else []
        assert mistakes <= {None, *LENIENT_DAYS, *nulls}, response.text
