FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 CHAINVIZ_HOST=0.0.0.0 CHAINVIZ_CACHE_DIR=/cache
WORKDIR /app
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt
COPY app.py gunicorn.conf.py ./
COPY assets assets
COPY chainviz chainviz
RUN python -m chainviz.solver.warming && python -m compileall -q .
RUN install -d -o 10001 -g 10001 -m 700 /cache

USER 10001:10001
VOLUME /cache
EXPOSE 8050
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/healthz', timeout=5)"]
CMD ["gunicorn", "app:server"]
