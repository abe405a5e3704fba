# Debian has no collector. This one never answers, which the services must also bear.
FROM clearband-stand-in:packages AS collector
STOPSIGNAL SIGKILL
CMD ["sleep", "infinity"]

FROM clearband-stand-in:packages AS postgres
COPY postgres-entrypoint /usr/local/bin/docker-entrypoint.sh
STOPSIGNAL SIGINT
