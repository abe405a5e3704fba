apiVersion: apps/v1
kind: Deployment
metadata:
  name: audit
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: audit }
  template:
    metadata:
      labels: { app.kubernetes.io/name: audit }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: audit
          image: clearband
          args: [serve, audit]
          envFrom: [{ configMapRef: { name: serving } }]
          env:
            - { name: CLEARBAND_LISTEN, value: "0.0.0.0:7403" }
            - { name: CLEARBAND_WEB_LISTEN, value: "0.0.0.0:7400" }
            - name: DATABASE_URL
              valueFrom: { secretKeyRef: { name: clearband, key: audit-url } }
          ports:
            - { name: grpc, containerPort: 7403 }
            - { name: web, containerPort: 7400 }
            - { name: ops, containerPort: 9400 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2 }
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { cpu: "2", memory: 6Gi }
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
  name: audit
spec:
  selector: { app.kubernetes.io/name: audit }
  ports:
    - { name: grpc, port: 7403 }
    - { name: web, port: 7400 }
