"""The OpenAPI document is complete, and its examples run."""

import re

import pytest

from app.scoring.examples import MASTER_CODE, MODEL, PART
from tests.support.bodies import add_order, decide_body
from tests.support.readings import created

OPEN_PATHS = {"/health", "/ready"}


@pytest.fixture(scope="module")
def document(module_api):
    return module_api.get("http://localhost/openapi.json").json()


def operations(document):
    for path, by_method in document["paths"].items():
        for method, operation in by_method.items():
            yield method, path, operation


def example_request(document, method, path, operation):
    required = [parameter for parameter in operation.get("parameters", []) if parameter["required"]]
    values = {parameter["name"]: parameter["schema"]["examples"][0] for parameter in required}
    query = {name: value for name, value in values.items() if f"{{{name}}}" not in path}
    request = {"method": method, "url": f"http://localhost{path.format(**values)}", "params": query}
    if "requestBody" not in operation:
        return request
    media_type, content = next(iter(operation["requestBody"]["content"].items()))
    schema = content["schema"]
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].split("/")[-1]]
    if media_type == "application/json":
        return request | {"json": schema["examples"][0]}
    return request | {"content": schema["examples"][0], "headers": {"Content-Type": media_type}}


def test_every_operation_is_described_and_closed(document):
    for method, path, operation in operations(document):
        assert operation.get("description"), (method, path)
        assert path in OPEN_PATHS or operation["security"][0]["token"], (method, path)
        assert "application/problem+json" in operation["responses"]["503"]["content"]


def test_every_example_runs(document, api):
    """An example may need what another creates, so those that fail get further rounds."""
    requests = [example_request(document, *found) for found in operations(document)]
    removing = [r for r in requests if r["method"] == "delete" or r["url"].endswith("/retire")]
    dispatch, undo = (
        next(r for r in requests if r["url"].endswith(end)) for end in ("/dispatch", "/undo-cycle")
    )
    run_in_rounds(api, [r for r in requests if r not in (*removing, dispatch, undo)])
    # These two need a body that may leave, and one whose paint cycle has just begun.
    created(decide_body(api, "accept", PART, accept_incomplete=True))
    run_in_rounds(api, [dispatch])
    add_order(api, PART, model=MODEL, master=MASTER_CODE, new_cycle=True)
    run_in_rounds(api, [undo])
    api.put("/fields/unused", json={"label": "Unused"}).raise_for_status()
    run_in_rounds(api, removing)


def run_in_rounds(api, waiting):
    while waiting:
        answers = [(request, api.request(**request)) for request in waiting]
        failed = [(request, answer) for request, answer in answers if not answer.is_success]
        assert len(failed) < len(waiting), [(r["url"], answer.text) for r, answer in failed]
        waiting = [request for request, _ in failed]


def test_the_docs_page_loads_only_what_this_server_has(module_api):
    page = module_api.get("http://localhost/docs").text
    sources = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(sources) == 3
    assert all(module_api.get(f"http://localhost{source}").is_success for source in sources)
