FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 CHAINVIZ_HOST=0.0.0.0 CHAINVIZ_CACHE_DIR=/cache
WORKDIR /app
ARG EXTRA_PACKAGES=""
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt $EXTRA_PACKAGES
COPY app.py gunicorn.conf.py ./
COPY assets assets
COPY chainviz chainviz
RUN NUMBA_CACHE_DIR=/app/compiled python -m chainviz.jobs.precompile && python -m compileall -q chainviz
RUN chmod -R a+rX /app && install -d -o 10001 -g 10001 -m 700 /cache

# numba reads compiled code only from a folder that it can write, so each start copies it there.
ENV NUMBA_CACHE_DIR=/cache/compiled TMPDIR=/cache
USER 10001:10001
VOLUME /cache
EXPOSE 8050
HEALTHCHECK CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/healthz' % os.getenv('CHAINVIZ_PORT', 8050), timeout=5)"]
CMD ["sh", "-c", "cp -rn /app/compiled /cache/; exec gunicorn app:server"]
