# The shape of the secret that the workers read. It is left out of kustomization.yaml so that
# applying the manifests never overwrites real credentials.
apiVersion: v1
kind: Secret
metadata:
  name: pond-kafka
type: Opaque
stringData:
  KAFKA_USERNAME: pond
  KAFKA_PASSWORD: change-me
