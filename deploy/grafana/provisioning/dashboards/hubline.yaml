apiVersion: 1
providers:
  - name: Hubline
    type: file
    options:
      path: /etc/hubline/dashboards
