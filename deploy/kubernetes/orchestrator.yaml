apiVersion: apps/v1
kind: Deployment
metadata:
  name: orchestrator
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: orchestrator }
  template:
    metadata:
      labels: { app.kubernetes.io/name: orchestrator }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: orchestrator
          image: clearband
          args: [serve, orchestrator]
          envFrom: [{ configMapRef: { name: serving } }]
          env:
            - { name: CLEARBAND_LISTEN, value: "0.0.0.0:7402" }
            - { name: CLEARBAND_NO_MIGRATE, value: "true" }
            - { name: CLEARBAND_SIGNING_KEY_FILE, value: "/signing/signing.key" }
            - { name: CLEARBAND_SOLVER_DNS, value: "https://solver:7404" }
            - { name: CLEARBAND_CA_CERT, value: "/tls/ca.pem" }
            - name: CLEARBAND_SOLVER_TOKEN
              valueFrom: { secretKeyRef: { name: clearband, key: solver-token } }
            - name: DATABASE_URL
              valueFrom: { secretKeyRef: { name: clearband, key: owner-url } }
          ports:
            - { name: grpc, containerPort: 7402 }
            - { name: ops, containerPort: 9400 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2 }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { cpu: "4", memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: signing, mountPath: /signing, readOnly: true }
      volumes:
        - { name: tls, secret: { secretName: clearband-tls } }
        - { name: signing, secret: { secretName: clearband-signing } }
---
apiVersion: v1
kind: Service
metadata:
  name: orchestrator
spec:
  selector: { app.kubernetes.io/name: orchestrator }
  ports:
    - { name: grpc, port: 7402 }
