# promtool test rules deploy/alerts-test.yaml
# Each alert is quiet at first, and then fires. Most are then shown to end.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - series: clearband_late_rounds
        values: 0 1 0
    alert_rule_test:
      - { alertname: RoundIsLate, eval_time: 0m }
      - alertname: RoundIsLate
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: page }
            exp_annotations:
              summary: A binding round is still clearing, and its window has begun.
              action: See "A late or failed round" in docs/operations.md.
      - { alertname: RoundIsLate, eval_time: 2m }

  - interval: 1m
    input_series:
      - series: clearband_rounds{state="failed"}
        values: 0 1 0
      - series: clearband_rounds{state="open"}
        values: 3 3 3
    alert_rule_test:
      - { alertname: RoundHasFailed, eval_time: 0m }
      - alertname: RoundHasFailed
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: page }
            exp_annotations:
              summary: A round could not be cleared.
              action: "`clearband round list --state failed` gives the reason. Retry or cancel it."
      - { alertname: RoundHasFailed, eval_time: 2m }

  - interval: 1m
    input_series:
      - series: clearband_queue_depth
        values: 0 0 0 5 5 5 5
      - series: clearband_solver_capacity
        values: 0 0 0 0 0 0 2
    alert_rule_test:
      - { alertname: NoSolver, eval_time: 4m }
      - alertname: NoSolver
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: page }
            exp_annotations:
              summary: Tasks are waiting, and no solver can be reached.
      - { alertname: NoSolver, eval_time: 6m }

  - interval: 1m
    input_series:
      - series: clearband_queue_depth
        values: 0 stale _ _ 0
    alert_rule_test:
      - { alertname: NoOrchestrator, eval_time: 2m }
      - alertname: NoOrchestrator
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: page }
            exp_annotations:
              summary: No orchestrator is reporting, so no round opens, takes bids or clears.
      - { alertname: NoOrchestrator, eval_time: 4m }

  - interval: 1m
    input_series:
      - series: clearband_database_up{job="registry"}
        values: 1 1 0 0 0 1
    alert_rule_test:
      - { alertname: DatabaseIsAway, eval_time: 2m }
      - alertname: DatabaseIsAway
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: registry, severity: page }
            exp_annotations:
              summary: A service cannot reach Postgres, so it takes no bid and answers no call.
      - { alertname: DatabaseIsAway, eval_time: 5m }

  - interval: 1m
    input_series:
      - series: clearband_rpc_seconds_count{code="Ok"}
        values: 0+100x30
      - series: clearband_rpc_seconds_count{code="InvalidArgument"}
        values: 0+50x30
      - series: clearband_rpc_seconds_count{code="Unavailable"}
        values: 0x10 10+10x9 100x10
    alert_rule_test:
      - { alertname: CallsAreFailing, eval_time: 10m }
      - alertname: CallsAreFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: page }
            exp_annotations:
              summary: Over 1% of calls fail on our side. Look at Postgres first.
      - { alertname: CallsAreFailing, eval_time: 30m }

  - interval: 1m
    input_series:
      - series: clearband_oldest_clearing_seconds
        values: 590 650 0
    alert_rule_test:
      - { alertname: ClearingIsSlow, eval_time: 0m }
      - alertname: ClearingIsSlow
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: ticket }
            exp_annotations:
              summary: A round has been clearing for ten minutes. More solvers may join it now.
      - { alertname: ClearingIsSlow, eval_time: 2m }

  - interval: 1m
    input_series:
      - series: clearband_oldest_letter_seconds
        values: 890 950 0
    alert_rule_test:
      - { alertname: MailIsStuck, eval_time: 0m }
      - alertname: MailIsStuck
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: ticket }
            exp_annotations:
              summary: A letter has waited for 15 minutes. The registry's log says why.
      - { alertname: MailIsStuck, eval_time: 2m }

  - interval: 1m
    input_series:
      - series: clearband_rpc_seconds_bucket{method="BiddingService/SubmitRequest", le="1"}
        values: 0+100x15 1590+90x20
      - series: clearband_rpc_seconds_bucket{method="BiddingService/SubmitRequest", le="5"}
        values: 0+100x36
      - series: clearband_rpc_seconds_bucket{method="BiddingService/SubmitRequest", le="+Inf"}
        values: 0+100x36
    alert_rule_test:
      - { alertname: BidsAreSlow, eval_time: 15m }
      - alertname: BidsAreSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: ticket }
            exp_annotations:
              summary: One bid in a hundred takes over a second to be acknowledged.

  # A test's clock starts at 0. This certificate then has 30 days and 90 seconds left.
  - interval: 1m
    input_series:
      - series: clearband_certificate_expiry_seconds{file="tls_cert"}
        values: 2592090x2
    alert_rule_test:
      - { alertname: CertificateExpiresSoon, eval_time: 1m }
      - alertname: CertificateExpiresSoon
        eval_time: 2m
        exp_alerts:
          - exp_labels: { file: tls_cert, severity: ticket }
            exp_annotations:
              summary: A service is running with a certificate that expires within 30 days.
              action: See "Renewing certificates" in docs/operations.md.

  # And this one has 3 days and 90 seconds.
  - interval: 1m
    input_series:
      - series: clearband_certificate_expiry_seconds{file="tls_cert"}
        values: 259290x2
    alert_rule_test:
      - { alertname: CertificateIsExpiring, eval_time: 1m }
      - alertname: CertificateIsExpiring
        eval_time: 2m
        exp_alerts:
          - exp_labels: { file: tls_cert, severity: page }
            exp_annotations:
              summary: A certificate expires within three days, and then no call will get through.
              action: See "Renewing certificates" in docs/operations.md.
