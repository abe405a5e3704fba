# promtool test rules deploy/alerts-test.yaml
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'clearband_database_up{job="registry"}', values: 1 1 0 0 0 1 }
    alert_rule_test:
      - { alertname: DatabaseIsAway, eval_time: 1m }
      - alertname: DatabaseIsAway
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: registry, severity: page }
            exp_annotations:
              summary: A service cannot reach Postgres, so it takes no bid and answers no call.
      - { alertname: DatabaseIsAway, eval_time: 5m }
