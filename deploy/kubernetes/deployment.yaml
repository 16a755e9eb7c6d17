# Workers keep nothing on disk and need no stable name, so a Deployment is enough.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pond
  labels:
    app.kubernetes.io/name: pond
spec:
  replicas: 2
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: pond
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pond
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9108"
    spec:
      terminationGracePeriodSeconds: 30 # a clean stop takes at most about 20 s
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: pond
      containers:
        - name: worker
          image: pond-streamer
          args: [run, -c, /etc/pond/pond.toml, --log-format, json]
          envFrom:
            - secretRef:
                name: pond-kafka
          ports:
            - name: metrics
              containerPort: 9108
          # Only readiness waits for Kafka: restarting a worker does not bring a broker back.
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 5
            timeoutSeconds: 5
          # No CPU limit: throttling would add to the latency of every job.
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: config
              mountPath: /etc/pond
              readOnly: true
      volumes:
        - name: config
          configMap:
            name: pond-config
