from importlib.resources import files

from alembic import command
from alembic.config import Config

from app.database.database import Database


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """Bring the schema up to date in one transaction; simultaneous starts migrate once."""
    config = alembic_config()
    with database.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
