apiVersion: 1

providers:
  - name: pond
    type: file
    options:
      path: /etc/grafana/dashboards
