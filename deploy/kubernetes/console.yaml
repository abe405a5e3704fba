apiVersion: apps/v1
kind: Deployment
metadata:
  name: console
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: console }
  template:
    metadata:
      labels: { app.kubernetes.io/name: console }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: console
          image: clearband
          args: [serve, console]
          envFrom: [{ configMapRef: { name: serving } }]
          env:
            - { name: CLEARBAND_LISTEN, value: "0.0.0.0:7405" }
            - { name: CLEARBAND_REGISTRY, value: "https://registry:7401" }
            - { name: CLEARBAND_ORCHESTRATOR, value: "https://orchestrator:7402" }
            - { name: CLEARBAND_AUDIT, value: "https://audit:7403" }
            - { name: CLEARBAND_CA_CERT, value: "/tls/ca.pem" }
            # One second for each replica. A geocoder also needs a rule in network.yaml.
            - { name: CLEARBAND_GEOCODER_GAP_S, value: "2" }
            - name: CLEARBAND_SESSION_SECRET
              valueFrom: { secretKeyRef: { name: clearband, key: session-secret } }
          ports:
            - { name: web, containerPort: 7405 }
            - { name: ops, containerPort: 9400 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2 }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { cpu: "2", memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
      volumes:
        - { name: tls, secret: { secretName: clearband-tls } }
---
apiVersion: v1
kind: Service
metadata:
  name: console
spec:
  selector: { app.kubernetes.io/name: console }
  ports:
    - { name: web, port: 7405 }
