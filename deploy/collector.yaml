# It prints the traces. Put your own backend's exporter in the place of `debug`.
receivers:
  otlp:
    protocols:
      grpc:
        endpoint: 0.0.0.0:4317
        tls: { cert_file: /run/secrets/tls.crt, key_file: /run/secrets/tls.key }
exporters:
  debug:
service:
  pipelines:
    traces: { receivers: [otlp], exporters: [debug] }
