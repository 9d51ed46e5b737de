"""No generated request gets a 500, or an answer that the OpenAPI document does not describe.

PAINTQC_TEST_REQUESTS sets the number of requests per operation, and PAINTQC_TEST_SEED the seed.
"""

import os
import socket
from collections import Counter
from contextlib import suppress
from datetime import timedelta

import httpx
import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.errors import FailureGroup
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.mes.webhooks.schemas import AllowList
from tests.app.server.test_openapi import example_request, operations
from tests.support.processes import Server, bearer

REQUESTS = int(os.environ.get("PAINTQC_TEST_REQUESTS", "5"))
SEED = int(os.environ.get("PAINTQC_TEST_SEED", "1"))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
HOSTS, WEBHOOKS = "/api/v1/webhook-hosts", "/api/v1/webhooks"


@pytest.fixture(scope="module")
def document(module_api):
    return module_api.get("http://localhost/openapi.json").json()


@pytest.fixture(scope="module")
def schema(document):
    schema = schemathesis.openapi.from_dict(document)
    # Wrong tokens are test_who_may_call's business; here they would only waste requests.
    schema.config.generation.update(with_security_parameters=False)
    return schema


@pytest.fixture
def receiver():
    """The only host that is ever allowed: a socket of ours, which must never be called."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.fixture
def server(tmp_path, database_url):
    """It delivers nothing, and no request can revoke a token that comes from the environment."""
    with Server(tmp_path, database_url, deliver_events="false") as running:
        yield running


def examples_of(document, server, receiver):
    """The document's example of each operation, with webhooks pointed at `receiver`."""
    examples = {}
    for method, path, operation in operations(document):
        request = example_request(document, method, path, operation)
        request["url"] = request["url"].replace("http://localhost", server.url)
        if (method, path) == ("put", HOSTS):
            request["json"] = {"hosts": [receiver]}
        elif path.startswith(WEBHOOKS) and "url" in request.get("json", {}):
            request["json"] = request["json"] | {"url": f"http://{receiver}/hook"}
        examples[method, path] = request
    return examples


def fill(client, examples):
    """An example may need what another creates, so those that fail get further rounds."""
    adds_nothing = ("/void", "/retire", "/restore", "/dispatch", "/undo-cycle")
    waiting = [
        request
        for (method, path), request in examples.items()
        if method in ("post", "put") and not path.endswith(adds_nothing)
    ]
    while waiting:
        failed = [request for request in waiting if not client.request(**request).is_success]
        assert len(failed) < len(waiting), failed
        waiting = failed


def mix_with_example(case, example, described, random):
    """Random names match nothing stored, so by themselves they would only ever meet a 404."""
    for parameter in described.get("parameters", []):
        if parameter["required"] and random.random() < 0.7:
            values = case.path_parameters if parameter["in"] == "path" else case.query
            if isinstance(values, dict):
                values[parameter["name"]] = parameter["schema"]["examples"][0]
    if isinstance(case.body, dict) and "json" in example and random.random() < 0.7:
        case.body = example["json"] | {k: v for k, v in case.body.items() if random.random() < 0.4}
    elif "content" in example and random.random() < 0.5:
        case.body, case.media_type = example["content"], example["headers"]["Content-Type"]


def make_harmless(case, receiver):
    if case.path == HOSTS:
        with suppress(ValidationError):
            AllowList.model_validate(case.body)
            case.body = {"hosts": [receiver]}
    if isinstance(case.query, dict) and "wait" in case.query:
        with suppress(TypeError, ValueError):
            if 0 < float(case.query["wait"]) <= 60:
                case.query["wait"] = 0.01
        if isinstance(case.query["wait"], list):
            del case.query["wait"]


def requests_for(operation):
    modes = [GenerationMode.POSITIVE]
    if operation.body or any(operation.iter_parameters()):
        modes.append(GenerationMode.NEGATIVE)
    return st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes])


@pytest.mark.timeout(timedelta(minutes=3 * REQUESTS).total_seconds())
@pytest.mark.long
def test_every_answer_is_in_the_document(document, schema, server, receiver):
    examples = examples_of(document, server, receiver)
    statuses, failures = Counter(), {}

    def try_operation(method, path, described, session):
        @seed(SEED)
        @settings(
            max_examples=REQUESTS,
            derandomize=False,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(requests_for(schema[path][method]), st.randoms(use_true_random=True))
        def send(case, random):
            mix_with_example(case, examples[method, path], described, random)
            make_harmless(case, receiver)
            answer = case.call(base_url=server.url, session=session, headers=bearer(), timeout=120)
            statuses[answer.status_code] += 1
            try:
                case.validate_response(answer, checks=CHECKS)
            except FailureGroup as found:
                failures.setdefault((method, path, answer.status_code), found.message)

        send()

    with httpx.Client(headers=bearer(), timeout=120) as client, requests.Session() as session:
        session.trust_env = False
        fill(client, examples)
        for found in sorted(operations(document), key=lambda found: found[0] == "delete"):
            try_operation(*found, session)
        assert client.get(server.url + HOSTS).json()["hosts"] == [receiver]

    print(dict(statuses))
    assert not failures, "\n".join([*failures.values(), server.output.partition("Traceback")[2]])
    assert "Traceback" not in server.output
    assert statuses[200] + statuses[201] > statuses.total() / 4, "few requests got past validation"
