apiVersion: apps/v1
kind: Deployment
metadata:
  name: registry
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: registry }
  template:
    metadata:
      labels: { app.kubernetes.io/name: registry }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: registry
          image: clearband
          args: [serve, registry]
          envFrom: [{ configMapRef: { name: serving } }]
          env:
            - { name: CLEARBAND_LISTEN, value: "0.0.0.0:7401" }
            - { name: CLEARBAND_NO_MIGRATE, value: "true" }
            - name: DATABASE_URL
              valueFrom: { secretKeyRef: { name: clearband, key: owner-url } }
            - name: CLEARBAND_SMTP_URL
              valueFrom: { secretKeyRef: { name: clearband-mail, key: smtp-url, optional: true } }
            - name: CLEARBAND_CONSOLE_URL
              valueFrom: { secretKeyRef: { name: clearband-mail, key: console-url, optional: true } }
          ports:
            - { name: grpc, containerPort: 7401 }
            - { name: ops, containerPort: 9400 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2 }
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { cpu: "1", memory: 256Mi }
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
  name: registry
spec:
  selector: { app.kubernetes.io/name: registry }
  ports:
    - { name: grpc, port: 7401 }
