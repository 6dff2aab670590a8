# First: kubectl create secret generic fasopt-tokens --from-file=tokens
# Kubernetes' gRPC probes do not speak TLS, so encrypt in a mesh or at an ingress.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fasopt
spec:
  replicas: 2
  selector:
    matchLabels: { app: fasopt }
  template:
    metadata:
      labels: { app: fasopt }
    spec:
      # Links would set variables that begin with FASOPT_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      containers:
        - name: fasopt
          # As the Dockerfile says to tag it. An image that the node already has is used, and none is pulled.
          image: fasopt:local
          imagePullPolicy: IfNotPresent
          env:
            - { name: FASOPT_TOKEN_FILE, value: /etc/fasopt/tokens }
            - { name: FASOPT_METRICS_LISTEN, value: "0.0.0.0:9464" }
            - { name: FASOPT_CORES, value: "4" }
            - { name: FASOPT_WORKER_MEMORY_MIB, value: "256" }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: metrics, containerPort: 9464 }
          readinessProbe:
            grpc: { port: 50051 }
            periodSeconds: 2
          livenessProbe:
            grpc: { port: 50051 }
            initialDelaySeconds: 10
          resources:
            requests: { cpu: "4", memory: 256Mi }
            limits: { memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            runAsNonRoot: true
          volumeMounts:
            - { name: tokens, mountPath: /etc/fasopt, readOnly: true }
      volumes:
        - name: tokens
          secret: { secretName: fasopt-tokens }
---
# Headless, so that gRPC clients can balance over the replicas with round_robin.
apiVersion: v1
kind: Service
metadata:
  name: fasopt
spec:
  clusterIP: None
  selector: { app: fasopt }
  ports:
    - { name: grpc, port: 50051 }
