"""gunicorn reads this by itself: `gunicorn app:server`."""

from chainviz.jobs.pool import stop_pools
from chainviz.settings import SettingError, Settings

try:
    _settings = Settings.from_environment()
except SettingError as error:
    raise SystemExit(f"chainviz: {error}") from None

bind = (
    f"[{_settings.host}]:{_settings.port}"
    if ":" in _settings.host
    else f"{_settings.host}:{_settings.port}"
)
workers = min(_settings.workers, 8)
threads = 16
keepalive = (
    30  # Seconds. Longer than a user's pause, so that no request meets a closing connection.
)
preload_app = True  # The workers then share the memory that the libraries take.
graceful_timeout = 8  # Docker waits ten seconds before it kills.
control_socket_disable = True


def worker_exit(_server: object, _worker: object) -> None:
    stop_pools()
