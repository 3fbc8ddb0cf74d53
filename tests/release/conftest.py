from tests.service.conftest import (  # noqa: F401
    _no_settings_from_outside,
    api,
    database_url,
    open_lab,
    postgres_server,
)
