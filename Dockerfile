FROM python:3.11-slim
ENV PYTHONUNBUFFERED=1
COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[oidc,opcua]' \
    && useradd --uid 10001 --no-create-home --home-dir /data paintqc \
    && install -d -o paintqc -g paintqc /data
USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["paintqc", "serve", "--host", "0.0.0.0"]
