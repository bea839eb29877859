"""For `gunicorn app:server`."""

from chainviz.settings import Settings
from chainviz.web.server import create_server

server = create_server(Settings.from_environment())
