apiVersion: v1
kind: Namespace
metadata:
  name: clearband
  labels: { pod-security.kubernetes.io/enforce: restricted }
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: serving
data:
  CLEARBAND_TLS_CERT: /tls/tls.crt
  CLEARBAND_TLS_KEY: /tls/tls.key
  CLEARBAND_OPS_LISTEN: 0.0.0.0:9400
  # OTEL_EXPORTER_OTLP_ENDPOINT: https://collector.monitoring:4317
