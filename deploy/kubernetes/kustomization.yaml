# kubectl apply -k deploy/kubernetes. See docs/guides/deploying.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml

# The map keeps its name, so the workers reload a changed file with no restart.
configMapGenerator:
  - name: pond-config
    files: [pond.toml]
    options:
      disableNameSuffixHash: true

images:
  - name: pond-streamer
    newName: registry.example.com/pond-streamer # where you pushed the image
    newTag: 0.1.0
