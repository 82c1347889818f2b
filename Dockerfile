# Untested: this image has never been built.
FROM python:3.11-slim
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY src /source/src
RUN pip install --no-cache-dir -c /source/constraints.txt "/source[agilent,cluster]" \
    && useradd --create-home vocqa && install -d -o vocqa -m 700 /data
USER vocqa
ENV VOCQA_DATA=/data VOCQA_LOG=json LANG=C.UTF-8
VOLUME /data
EXPOSE 8000 9212
ENTRYPOINT ["vocqa"]
CMD ["serve", "--host", "0.0.0.0"]
