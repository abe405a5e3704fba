# Prometheus rules. Every orchestrator reports the same gauges from the database, hence `max`.
groups:
  - name: clearband
    rules:
      - alert: RoundIsLate
        expr: max(clearband_late_rounds) > 0
        labels: { severity: page }
        annotations:
          summary: A binding round is still clearing, and its window has begun.
          action: See "A late or failed round" in docs/operations.md.
      - alert: RoundHasFailed
        expr: max(clearband_rounds{state="failed"}) > 0
        labels: { severity: page }
        annotations:
          summary: A round could not be cleared.
          action: "`clearband round list --state failed` gives the reason. Retry or cancel it."
      - alert: NoSolver
        expr: max(clearband_queue_depth) > 0 and max(clearband_solver_capacity) == 0
        for: 2m
        labels: { severity: page }
        annotations:
          summary: Tasks are waiting, and no solver can be reached.
      - alert: NoOrchestrator
        expr: absent(clearband_queue_depth)
        for: 2m
        labels: { severity: page }
        annotations:
          summary: No orchestrator is reporting, so no round opens, takes bids or clears.
      - alert: DatabaseIsAway
        expr: clearband_database_up == 0
        for: 1m
        labels: { severity: page }
        annotations:
          summary: A service cannot reach Postgres, so it takes no bid and answers no call.
      - alert: CallsAreFailing
        expr: |
          sum(rate(clearband_rpc_seconds_count{code=~"Internal|Unavailable|DataLoss"}[5m]))
            > 0.01 * sum(rate(clearband_rpc_seconds_count[5m]))
        for: 5m
        labels: { severity: page }
        annotations:
          summary: Over 1% of calls fail on our side. Look at Postgres first.
      - alert: ClearingIsSlow
        expr: max(clearband_oldest_clearing_seconds) > 600
        labels: { severity: ticket }
        annotations:
          summary: A round has been clearing for ten minutes. More solvers may join it now.
      - alert: BidsAreSlow
        expr: |
          histogram_quantile(0.99,
            sum by (le) (rate(clearband_rpc_seconds_bucket{method=~".*SubmitRequest"}[5m]))) > 1
        for: 10m
        labels: { severity: ticket }
        annotations:
          summary: One bid in a hundred takes over a second to be acknowledged.
      - alert: MailIsStuck
        expr: max(clearband_oldest_letter_seconds) > 900
        labels: { severity: ticket }
        annotations:
          summary: A letter has waited for 15 minutes. The registry's log says why.
      - alert: CertificateExpiresSoon
        expr: min by (file) (clearband_certificate_expiry_seconds) - time() < 30 * 86400
        labels: { severity: ticket }
        annotations:
          summary: A service is running with a certificate that expires within 30 days.
          action: See "Renewing certificates" in docs/operations.md.
      - alert: CertificateIsExpiring
        expr: min by (file) (clearband_certificate_expiry_seconds) - time() < 3 * 86400
        labels: { severity: page }
        annotations:
          summary: A certificate expires within three days, and then no call will get through.
          action: See "Renewing certificates" in docs/operations.md.
