from tests.office import database_keys, desk, postgres, sqlite_desk  # noqa: F401
