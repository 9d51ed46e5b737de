"""The yardstick for benchmarks.throughput: parse an inspection, commit one row, nothing else.

It has paintqc's engine settings, so a commit is just as durable. On PostgreSQL its writers run
side by side; on SQLite they queue on a lock, which is faster than SQLite's own busy-waiting.
"""

import os
import threading
from contextlib import nullcontext

from fastapi import FastAPI
from sqlalchemy import Column, Integer, MetaData, Table, Text

from app.foundation.database.database import Database
from app.rules.schemas.inspections import NewInspection


def create_app() -> FastAPI:
    database = Database(os.environ["PAINTQC_DATABASE_URL"])
    rows = Table("rows", MetaData(), Column("id", Integer, primary_key=True), Column("body", Text))
    with database.write() as connection:
        rows.create(connection)
    insert = rows.insert().returning(rows.c.id)
    turn = threading.Lock() if database.is_sqlite else nullcontext()
    app = FastAPI()

    @app.get("/health")
    def health() -> str:
        return "ok"

    @app.post("/api/v1/inspections", status_code=201)
    def store(new: NewInspection) -> dict[str, int]:
        body = new.model_dump_json()
        with turn, database.engine.begin() as connection:
            return {"id": connection.execute(insert, {"body": body}).scalar_one()}

    return app
