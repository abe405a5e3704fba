# Everything is denied but DNS, scrapes and traces. The other policies add to this one.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: base
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } } }]
      ports: [{ port: 9400 }]
  egress:
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: kube-system } } }]
      ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } } }]
      ports: [{ port: 4317 }]
---
# Anyone may call the public ports. Narrow the egress to your database's address.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: public-and-database
spec:
  podSelector:
    matchExpressions:
      - { key: app.kubernetes.io/name, operator: In, values: [registry, orchestrator, audit, migrate] }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 7400, endPort: 7403 }]
  egress:
    - ports: [{ port: 5432 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: orchestrator-calls-solvers
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: orchestrator }
  policyTypes: [Egress]
  egress:
    - to: [{ podSelector: { matchLabels: { app.kubernetes.io/name: solver } } }]
      ports: [{ port: 7404 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: solvers-hear-the-orchestrator
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: solver }
  policyTypes: [Ingress]
  ingress:
    - from: [{ podSelector: { matchLabels: { app.kubernetes.io/name: orchestrator } } }]
      ports: [{ port: 7404 }]
---
# The console reaches the three services, and never the database.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: console
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: console }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 7405 }]
  egress:
    - to: [{ podSelector: {} }]
      ports: [{ port: 7401, endPort: 7403 }]
---
# Narrow this to your mail server's address.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: registry-sends-mail
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: registry }
  policyTypes: [Egress]
  egress:
    - ports: [{ port: 465 }, { port: 587 }]
