FROM python:3.11-slim
ENV PYTHONUNBUFFERED=1
COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt /source \
    && useradd --system --uid 10001 --create-home --home-dir /data paintqc
USER paintqc
WORKDIR /data
EXPOSE 8000
CMD ["paintqc", "serve", "--host", "0.0.0.0"]
