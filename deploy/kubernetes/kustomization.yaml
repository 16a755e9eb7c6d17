# kubectl apply -k deploy/kubernetes. See docs/guides/deploying.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml

# The map's name carries a hash of the file, so a new configuration rolls the workers.
configMapGenerator:
  - name: pond-config
    files: [pond.toml]

images:
  - name: pond-streamer
    newName: registry.example.com/pond-streamer # where you pushed the image
    newTag: 0.1.0
