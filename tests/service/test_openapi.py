"""The OpenAPI schema, and Schemathesis against it."""

import importlib.util

import hypothesis
import pytest

from tests.needs import require
from tests.service.lab import furnish


def test_every_operation_is_typed_and_the_main_ones_have_examples(api):
    schema = api.openapi()
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            answers = [answer for status, answer in operation["responses"].items() if status in ("200", "201", "202")]
            assert all(kind["schema"] for answer in answers for kind in answer["content"].values()), path
            assert "application/problem+json" in operation["responses"]["4XX"]["content"], path
    assert "HTTPValidationError" not in schema["components"]["schemas"]
    assert schema["components"]["schemas"]["RecordingInfo"]["properties"]["events"]["examples"]


@pytest.mark.slow
def test_schemathesis_finds_no_5xx(lab, api):
    """With real ids in the paths, so that what it makes up gets past the first 404."""
    require(importlib.util.find_spec("schemathesis"), "Schemathesis")
    import requests
    import schemathesis

    ids = furnish(lab)
    operations = [found.ok() for found in schemathesis.openapi.from_dict(api.openapi()).get_all_operations()]
    operations.sort(key=lambda operation: (operation.method.upper() == "DELETE", -len(operation.path)))
    statuses = set()

    def fuzz(operation, mode):
        kind = operation.path.split("/")[2] if operation.path.startswith("/v1/") else ""
        real = {name: ids[kind] for name in ("id", "subject", "cohort") if f"{{{name}}}" in operation.path}

        @hypothesis.settings(max_examples=hypothesis.settings().max_examples // 3, phases=[hypothesis.Phase.generate])
        @hypothesis.given(operation.as_strategy(generation_mode=mode))
        def call(case):
            case.path_parameters = (case.path_parameters or {}) | real
            sent = requests.Request(**case.as_transport_kwargs(base_url="http://127.0.0.1")).prepare()
            headers = {name: value.encode("latin-1") for name, value in sent.headers.items()}
            response = lab.http.request(sent.method, sent.url, content=sent.body, headers=headers)
            statuses.add(response.status_code)
            assert response.status_code < 500, (case, response.text)

        call()

    for operation in operations:
        if operation.path != "/readyz":  # rightly 503: this service has no worker
            fuzz(operation, schemathesis.GenerationMode.POSITIVE)
            if operation.body:
                fuzz(operation, schemathesis.GenerationMode.NEGATIVE)
    assert statuses >= {200, 202, 204, 404, 422}
