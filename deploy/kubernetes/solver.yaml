apiVersion: apps/v1
kind: Deployment
metadata:
  name: solver
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: solver }
  template:
    metadata:
      labels: { app.kubernetes.io/name: solver }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: solver
          image: clearband
          args: [serve, solver]
          envFrom: [{ configMapRef: { name: serving } }]
          env:
            - { name: CLEARBAND_LISTEN, value: "0.0.0.0:7404" }
            - { name: CLEARBAND_THREADS, value: "2" }
            - name: CLEARBAND_SOLVER_TOKEN
              valueFrom: { secretKeyRef: { name: clearband, key: solver-token } }
          ports:
            - { name: grpc, containerPort: 7404 }
            - { name: ops, containerPort: 9400 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2 }
          resources:
            requests: { cpu: "2", memory: 512Mi }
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
  name: solver
spec:
  # Headless, so that the orchestrator finds each solver and spreads the load itself.
  clusterIP: None
  selector: { app.kubernetes.io/name: solver }
  ports:
    - { name: grpc, port: 7404 }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: solver
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: solver }
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: Utilization, averageUtilization: 50 } }
