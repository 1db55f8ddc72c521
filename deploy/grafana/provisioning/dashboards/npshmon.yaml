apiVersion: 1
providers:
  - name: npshmon
    folder: npshmon
    type: file
    options:
      path: /etc/grafana/dashboards/npshmon
