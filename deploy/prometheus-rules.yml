# Alerting rules for Prometheus. They expect the scrape jobs "trunkmeter" and "trunkmeter-probe" of docs/alerts.md.
groups:
  # What trunkmeter cannot tell you itself.
  - name: trunkmeter-programs
    rules:
      - alert: TrunkmeterServerDown
        expr: up{job="trunkmeter"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} or its database does not answer. Probes keep their records meanwhile."
      - alert: TrunkmeterProbeDown
        expr: up{job="trunkmeter-probe"} == 0 or time() - trunkmeter_capture_report_timestamp_seconds > 60
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The probe at {{ $labels.instance }} is not watching."
      - alert: TrunkmeterProbeSeesNothing
        expr: rate(trunkmeter_capture_packets_total[10m]) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The probe at {{ $labels.instance }} gets no packets. Check the mirror port."
      - alert: TrunkmeterProbeDropsPackets
        expr: increase(trunkmeter_capture_packets_dropped_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The probe at {{ $labels.instance }} drops packets."
      - alert: TrunkmeterProbeBacklog
        expr: trunkmeter_capture_backlog_batches > 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} batches wait at {{ $labels.instance }}."
      - alert: TrunkmeterProbeInTrouble
        expr: trunkmeter_capture_troubles > 0
        labels: { severity: warning }
        annotations:
          summary: "The probe at {{ $labels.instance }} reports a fault. Its log says which."
      - alert: TrunkmeterAlertsUndelivered
        expr: max(trunkmeter_alert_messages_waiting) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A channel does not take trunkmeter's alerts."

  # For a site that pages through Alertmanager instead of trunkmeter's own channels.
  - name: trunkmeter-interconnect
    rules:
      - alert: InterconnectLinkDown
        expr: max without (instance) (trunkmeter_link_down) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.operator }}: {{ $labels.point }} to {{ $labels.trunk }} gets no response to keep-alives."
      - alert: InterconnectBlocking
        expr: max by (operator) (trunkmeter_blocking_ratio) > 0.015 and max by (operator) (trunkmeter_attempts) >= 100
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.operator }}: {{ $value | humanizePercentage }} of the calls are blocked."
      - alert: InterconnectBadAudio
        expr: max by (operator) (trunkmeter_mos) < 3.6 and max by (operator) (trunkmeter_attempts) >= 20
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.operator }}: the MOS is {{ $value | printf "%.2f" }}.'
