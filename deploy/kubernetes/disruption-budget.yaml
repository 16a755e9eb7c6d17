# Draining nodes takes one worker at a time, so that another is there to take over its pools.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pond
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: pond
