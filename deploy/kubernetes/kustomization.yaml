# Postgres is not here: bring a managed one or an operator's. docs/operations.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: clearband
resources:
  - config.yaml
  - migrate.yaml
  - registry.yaml
  - orchestrator.yaml
  - solver.yaml
  - audit.yaml
  - console.yaml
  - network.yaml
images:
  - { name: clearband, newName: registry.example/clearband, newTag: 0.1.0 }
# From a folder that git ignores, so that no secret has a default.
secretGenerator:
  - name: clearband
    files: [secrets/owner-url, secrets/audit-url, secrets/solver-token, secrets/session-secret]
  - name: clearband-tls
    files: [secrets/ca.pem, secrets/tls.crt, secrets/tls.key]
  - name: clearband-signing
    files: [secrets/signing.key]
