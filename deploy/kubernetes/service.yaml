# Headless: it only lets Prometheus find every worker, ready or not, by DNS or a ServiceMonitor.
apiVersion: v1
kind: Service
metadata:
  name: pond
  labels:
    app.kubernetes.io/name: pond
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: pond
  ports:
    - name: metrics
      port: 9108
      targetPort: metrics
