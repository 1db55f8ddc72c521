# The alert rules find the data source by this uid. docs/grafana.md has the settings for InfluxDB 2 and 3.
apiVersion: 1
datasources:
  - name: npshmon
    uid: npshmon
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    jsonData:
      version: InfluxQL
      dbName: npshmon
      httpMode: POST
      timeInterval: 2s # at least twice the time between a pump's points, or its lines break up
