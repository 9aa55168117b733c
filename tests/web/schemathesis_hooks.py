"""Where schemathesis.toml allows a 400, it must be the lab's, and not about the request's form."""

import schemathesis

# Of the Unix times that these take, no schema can say which fall on midnight.
LENIENT_DAYS = {"sampled_on", "received_on", "since", "until"}


@schemathesis.check
def what_fits_the_schema_reaches_the_lab(context, response, case):
    if response.status_code == 400 and case.meta and case.meta.generation.mode.is_positive:
        mistakes = {each.get("field") for each in response.json()["error"]["details"]}
        # It fills forms from earlier answers, even with a null that their schemas forbid.
        is_form = case.media_type == "multipart/form-data"
        nulls = [key for key, value in case.body.items() if value is None] if is_form else []
        assert mistakes <= {None, *LENIENT_DAYS, *nulls}, response.text
